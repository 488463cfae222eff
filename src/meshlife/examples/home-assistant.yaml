# For Home Assistant's configuration.yaml. It must be able to run meshlife: if that is installed on
# another machine, put "ssh USER@HOST" before each command, and give the path that holds there.
command_line:
  # On while a router is a single point of failure or has no path, or a battery is low.
  - binary_sensor:
      name: Zigbee mesh problem
      device_class: problem
      command: >-
        meshlife check /config/zigbee.db --fail-on single-point,no-path,battery >/dev/null; echo $?
      payload_on: "1"
      payload_off: "0"
      scan_interval: 3600
  # How many such routers there are, with the findings as attributes.
  - sensor:
      name: Zigbee single points of failure
      command: 'meshlife check /config/zigbee.db --json -'
      value_template: "{{ value_json.backbone.single_points | length }}"
      json_attributes: [found, buy]
      scan_interval: 3600
