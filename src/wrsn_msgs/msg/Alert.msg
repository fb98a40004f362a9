# A condition that needs a person. Messages with the same key are about one condition.

string key          # The kind, and the id of what it is about
string kind         # Such as grounded, lost, dead-pad or unserved; a later release may add more
string message      # What is wrong, and what to do
string sensor_id    # The sensor that it is about, if any
string drone_id     # The drone, if any
string station_id   # The station, if any
bool cleared        # The condition has ended
float64 time_s      # When it was last raised, or was cleared, on the fleet clock
