# Fails if a room of R/ calls a function of a later one, or if two files define one
# function. CONTRIBUTING.md has the map.
order <- c(
  extendr = 0, ppgof = 0, base = 1, engine = 2, input = 3, domain = 3, select = 4, estimate = 5,
  null = 6, gof = 7, plot = 8, result = 9
)
files <- dir("R", full.names = TRUE)
rank <- order[sub("-.*", "", basename(files))]
stopifnot(!anyNA(rank))
code <- lapply(files, function(file) {
  sys.source(file, defined <- new.env())
  Filter(is.function, as.list(defined))
})
home <- stats::setNames(rep(rank, lengths(code)), unlist(lapply(code, names)))
faults <- unlist(Map(function(functions, file, own) {
  used <- intersect(unlist(lapply(functions, codetools::findGlobals)), names(home))
  sprintf("%s uses %s()", file, used[home[used] > own])
}, code, files, rank))
faults <- c(faults, sprintf("%s() is defined twice", names(home)[duplicated(names(home))]))
writeLines(faults)
quit(status = length(faults) > 0)
