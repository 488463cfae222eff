"""What gateways, radios, testbeds and simulators export."""
