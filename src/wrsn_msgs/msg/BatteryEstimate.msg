# What wrsn's estimator knows of a drone's battery. Energies are shares of the label's.

string evidence         # gauge, resting voltage, current, loaded voltage or model
float64 spread_j        # One standard deviation of DroneState.energy_j
float64 capacity_j      # What its flights have shown the battery to hold
float64 drain_factor    # How fast the state of charge falls, against the model
float64 failsafe_j      # The energy at which the autopilot's own gauge would start a failsafe
