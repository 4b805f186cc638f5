// R looks for R_init_coppice. Calling the Rust function also keeps the linker from dropping it.
void R_init_coppice_extendr(void *dll);

void R_init_coppice(void *dll) {
  R_init_coppice_extendr(dll);
}
