cmake_minimum_required(VERSION 3.20)
project(wrsn_planner NONE)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)

ament_python_install_package(${PROJECT_NAME} SKIP_COMPILE)

# The scripts take python3 from PATH, so that they find pip's libraries in an active environment.
foreach(node planner_node drone_node field_node)
  file(GENERATE OUTPUT "${CMAKE_CURRENT_BINARY_DIR}/scripts/${node}"
    CONTENT "#!/usr/bin/env python3
if __name__ == \"__main__\":
    try:
        from wrsn_planner.ros.${node} import main
    except KeyboardInterrupt:
        raise SystemExit(0) from None
    main()
"
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE
      WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/scripts/${node}" DESTINATION lib/${PROJECT_NAME})
endforeach()

install(DIRECTORY ../../launch ../../config DESTINATION share/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)

ament_package()
