// R looks for R_init_ppgof. Calling into the Rust library from here also stops
// the linker from discarding it.

void R_init_ppgof_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_ppgof(void *dll) {
    register_extendr_panic_hook();
    R_init_ppgof_extendr(dll);
}
