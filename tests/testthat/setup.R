withr::local_options(list(ppgof.threads = 2), .local_envir = teardown_env())

# Some builds of PROJ would fetch grids, and no test may need a network.
withr::local_envvar(PROJ_NETWORK = "OFF", .local_envir = teardown_env())
