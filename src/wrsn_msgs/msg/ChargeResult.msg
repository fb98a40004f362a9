# A flown charge, beside its plan and with its evidence. A later message with the same drone_id,
# charge.request_id and charge.start_s replaces this one.

uint8 POSITION=0            # Only the time that the drone spent at the sensor is known
uint8 CHARGER=1             # The charger reported the power received
uint8 READING=2             # A later reading of the sensor shows it

uint8 PLANNED=0             # It ran as planned
uint8 FULL=1                # The sensor took no more
uint8 INTERRUPTED=2         # It was cut short, or could not be seen
uint8 NOTHING_DELIVERED=3   # Next to nothing arrived
uint8 NO_BEACON=4           # The drone landed without finding the sensor's beacon
uint8 NO_RTK_FIX=5          # The drone lacked the RTK fix that it needs

string drone_id             # As in the site
Charge charge               # Its delivered_j is what the evidence shows
float64 planned_j           # What it was to deliver; NaN if that is unknown
uint8 evidence              # POSITION, CHARGER or READING
uint8 ending                # Why it ended: one of the others
