// R looks for R_init_coppice. Calling the Rust function also keeps the linker from dropping it.
void R_init_coppice_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_coppice(void *dll) {
  // A panic reaches the user as an R error, so Rust need not print it too.
  register_extendr_panic_hook();
  R_init_coppice_extendr(dll);
}
