# Runs the last block of R code above the README's picture, and draws its plot in a file.
run_readme <- function(readme, picture) {
  lines <- readLines(readme)
  lines <- lines[seq_len(grep("^!\\[", lines)[1])]
  code <- lines[seq(max(which(lines == "```r")) + 1, max(which(lines == "```")) - 1)]

  grDevices::png(picture, 1000, 560, res = 95)
  set.seed(1)
  suppressPackageStartupMessages(source(exprs = parse(text = code), echo = TRUE))
  invisible(grDevices::dev.off())
  stopifnot(inherits(get("result"), "htest"), file.size(picture) > 1e4)
}
