tenon_library(backend_x64)
target_link_libraries(tenon_backend_x64 PUBLIC tenon_vm_ir PRIVATE asmjit::asmjit)
