millrace_subfolders()
millrace_library(coordinator PUBLIC millrace_dashboard millrace_edge_tier millrace_repair
                                    millrace_objects millrace_reservations)
add_executable(millrace-coordinator main.cc)
target_link_libraries(millrace-coordinator PRIVATE millrace_coordinator)
