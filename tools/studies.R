# Runs every study in its quick mode, and ends with the output of those that failed. Loading
# spatstat takes longer than most of them, so it is done once, and each study runs in a fork.
# Usage, from the top of the checkout: Rscript tools/studies.R --quick
local({
  stopifnot("--quick" %in% commandArgs(TRUE))
  suppressPackageStartupMessages({
    library(spatstat)
    library(ppgof)
  })
  setwd("inst/studies")
  is_study <- function(script) any(startsWith(readLines(script), "source(\"common.R\")"))
  run <- function(script, log) {
    output <- file(log, "w")
    sink(output)
    sink(output, type = "message")
    on.exit(flush(output))
    options(warn = 1)
    source(script, print.eval = TRUE)
    TRUE
  }
  # tools/canada.R runs every cell of the two that it leaves out.
  scripts <- setdiff(Filter(is_study, dir(pattern = "[.]R$")), c("canada.R", "canada-junes.R"))
  faults <- lapply(scripts, function(script) {
    # Forks share the temporary folder, and no study may find what another left there.
    unlink(dir(tempdir(), full.names = TRUE), recursive = TRUE)
    log <- tempfile()
    time <- system.time(outcome <- parallel::mccollect(parallel::mcparallel(run(script, log)))[[1]])
    cat(sprintf("%s: %.0f s\n", script, time[["elapsed"]]))
    if (!isTRUE(outcome)) {
      c(paste("Failure in", script), utils::tail(readLines(log), 20), as.character(outcome))
    }
  })
  failed <- lengths(faults) > 0
  writeLines(c(unlist(faults), sprintf("%d passed, %d failed", sum(!failed), sum(failed))))
  quit(status = any(failed) || length(scripts) == 0)
})
