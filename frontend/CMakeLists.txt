tenon_library(frontend)
target_link_libraries(tenon_frontend PUBLIC tenon_vm_ir PRIVATE Threads::Threads)
