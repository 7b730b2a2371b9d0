withr::local_options(list(ppgof.threads = 2), .local_envir = teardown_env())

# Loading terra 1.9 lets PROJ fetch grids, and no test may use a network.
if (requireNamespace("terra", quietly = TRUE) && requireNamespace("sf", quietly = TRUE)) {
  suppressWarnings(sf::sf_proj_network(FALSE))
}
