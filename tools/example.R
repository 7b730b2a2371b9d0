# Runs the last block of R code above the README's picture.
# Usage: Rscript example.R README PICTURE
paths <- commandArgs(TRUE)
lines <- readLines(paths[1])
lines <- lines[seq_len(grep("^!\\[", lines)[1])]
code <- lines[seq(max(which(lines == "```r")) + 1, max(which(lines == "```")) - 1)]

grDevices::png(paths[2], 1000, 560, res = 95)
set.seed(1)
suppressPackageStartupMessages(source(exprs = parse(text = code), echo = TRUE))
invisible(grDevices::dev.off())
stopifnot(inherits(get("result"), "htest"), file.size(paths[2]) > 1e4)
