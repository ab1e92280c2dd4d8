# For hotspots from cued movements: 3 s of rest, then 3.5 s of movement.
name: cued_movement
reference: average
band: [1, 55]
filter_order: 3
window: [0, 3.5]
baseline: [-3, 0]
