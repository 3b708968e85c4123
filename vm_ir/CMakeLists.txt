tenon_library(vm_ir)
target_link_libraries(tenon_vm_ir PRIVATE Threads::Threads)
