# One take-off to one landing, and exactly one autopilot mission.

string drone_id             # The drone that flies it
uint32 number               # From 1, in that drone's flying order
Place origin                # The first waypoint is above it
Place destination           # The last waypoint is above it
Waypoint[] waypoints        # In flying order
Charge[] charges            # In flying order
float64 start_s             # When it arms, on the fleet clock
float64 duration_s          # Arming to disarming
float64 start_energy_j      # What the battery must hold at take-off
float64 energy_j            # What it spends, any charging after its landing included
float64 photo_spacing_m     # If above 0, a photo is taken each time the drone has moved this far

uint8 RALLY_PADS=0          # The nearest pads, and the drone's own spot
uint8 RALLY_AUTO=1          # The drone's node chooses them for this sortie
uint8 RALLY_GIVEN=2         # Those in rally_points, which may be none

uint8 rally                         # Where a Return may land besides the origin; one of the above
geometry_msgs/Point[] rally_points  # As Place.position; only for RALLY_GIVEN

float64 carried_kg          # The payload on board at the start, if the power depends on it
