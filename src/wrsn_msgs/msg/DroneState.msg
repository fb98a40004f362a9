# All that a drone node knows of its vehicle. It is whole state, so any one message may be lost.

uint8 EXTERNAL=0                # A vehicle that is not known to be simulated
uint8 BUILT_IN=1                # wrsn's own simulated vehicle
uint8 PX4_SITL=2                # PX4 in simulation

std_msgs/Header header          # frame_id names the site's east-north-up frame
string drone_id                 # As in the site
string commander                # The DroneOrder.commander that it obeys; empty if it obeys FlySortie
uint64 serial                   # Rises with each message under one commander, across restarts too
float64 time_s                  # The fleet clock
uint8 vehicle                   # One of the above
bool link_ok                    # False: the vehicle is silent, and this is how it was last heard
string phase                    # The sortie executor's state
string mode                     # The autopilot's flight mode
bool armed                      # The motors may turn
bool airborne                   # The autopilot says that it has left the ground
geometry_msgs/Point position    # Metres east and north of the site's origin; z is on the datum of its elevations
float64 energy_j                # What the battery holds; NaN if unknown
bool energy_modelled            # True if energy_j comes from the power model, not from telemetry
int32 item                      # The autopilot's current mission item
int32 items                     # How many its mission has
uint64 command_id               # The highest received; 0 for none
SortieProgress[] progress       # Of the last few commands, oldest first
uint32 takeovers                # How often a pilot or a failsafe has taken the vehicle
string note                     # Why it waits, or who has it
TrackPoint[] track              # Flown since the last message; the one part that is not repeated
string[] warnings               # The last few warnings and errors of the autopilot, oldest first
uint32 warning_count            # How many there have been in all
BatteryEstimate[<=1] battery    # What is behind energy_j; empty where that is modelled

uint8 ARDUPILOT_SITL=3          # For `vehicle`: ArduCopter in simulation
