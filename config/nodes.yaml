# The nodes' parameters, at their defaults; docs/ros.md explains each. Copy this file, change it,
# and launch with params_file:=COPY. The launch files set site, state_dir, fly_plan, speed,
# skip_idle, drone_id, connect, shared_link and confirm_arming from their own arguments.

/**/planner:
  ros__parameters:
    policy: auto
    dispatch: true
    max_open_requests: 20000
    max_requests_per_s: 500.0
    max_wait_s: 30.0
    max_search_s: 300.0
    frame_id: map

/**/drone:
  ros__parameters:
    system_id: 0  # On a shared link, 0 is the drone's number in the site.
    connect_timeout_s: 60.0
    state_rate_hz: 10.0
    commander_timeout_s: 10.0
    frame_id: map

/**/field:
  ros__parameters:
    drain_scale: 1.0
    reading_period_s: 600.0
    retry_s: 600.0
