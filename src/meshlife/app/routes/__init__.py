"""What the browser may ask. `web/app/protocol.js` has the shapes. None of it is public."""
