# Builds the wildfire vignette with its real-data tables computed live.
# Usage, from the top of the checkout:
#   Rscript tools/canada.R [FOLDER [PAGE.html [FLAGS OF common.R]]]
# With no folder it is a trial, on invented tables and with few replicates.
arguments <- commandArgs(TRUE)
trial <- length(arguments) == 0
studies <- new.env()
sys.source("inst/studies/canada-data.R", studies, chdir = TRUE)
options(
  ppgof.canada = if (trial) studies$mock_canada() else normalizePath(arguments[1]),
  ppgof.canada.flags = if (trial) c("--quick", "--every-cell") else arguments[-(1:2)]
)
page <- if (length(arguments) > 1) arguments[2] else tempfile(fileext = ".html")
rmarkdown::render(
  "vignettes/canada.Rmd", output_file = basename(page), output_dir = dirname(page),
  intermediates_dir = tempdir(), quiet = TRUE
)

# No table of the real fires may have come from the stored results, nor a shown chunk be empty.
simulated <- "^canada-(power|two-sample)"
stored <- dir("inst/studies/results", "^(canada|junes)")
stopifnot(setequal(dir(live_results), stored[!grepl(simulated, stored)]))
text <- readLines("vignettes/canada.Rmd")
shown <- sub("^```[{]r ([a-z-]+),.*", "\\1", grep("^```[{]r [a-z-]+,", text, value = TRUE))
stopifnot(setequal(shown, setdiff(names(studies$canada_calls), "")))
