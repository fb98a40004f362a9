# One request being served: planned inside a Sortie, and measured everywhere else.

string request_id       # The request that is served
string sensor_id        # The sensor that receives the energy
float64 start_s         # When the charger is switched on, on the fleet clock
float64 duration_s      # How long it stays on
float64 delivered_j     # What reaches the sensor
bool on_ground          # True after landing at the sensor; false in a hover
float64 unloaded_kg     # In a planned charge: the part of the sortie's carried_kg that is left here
