withr::local_options(list(ppgof.threads = 2), .local_envir = teardown_env())
