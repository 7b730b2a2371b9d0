# The default test on a city of 200,000 segments with 100,000 events.
source("common.R")

# A lattice of streets, with half as many events as segments.
city_scene <- function(segments) {
  side <- round(sqrt(segments / 2))
  at <- (expand.grid(x = 1:side, y = 1:side) + rnorm(2 * side^2, 0, 0.1)) / side
  k <- matrix(seq_len(side^2), side)
  edges <- rbind(cbind(c(k[-side, ]), c(k[-1, ])), cbind(c(k[, -side]), c(k[, -1])))
  frame <- owin(range(at$x), range(at$y))
  lines <- psp(at$x[edges[, 1]], at$y[edges[, 1]], at$x[edges[, 2]], at$y[edges[, 2]], frame)
  marks(lines) <- factor(sample(4, lines$n, TRUE))
  Z <- as.im(function(x, y) sin(7 * x) + cos(5 * y), frame, dimyx = 128)
  list(lines = lines, X = runifpointOnLines(segments / 2, lines), Z = Z)
}
dump("city_scene", scene_file <- tempfile())

scene <- city_scene(2e5)
class <- as_covariate(scene$lines, field = "class")
times <- suppressWarnings(seconds(rounds = 3, alist(
  plane = gof_covariate(scene$X, scene$Z),
  network = gof_covariate(scene$X, scene$Z, window = scene$lines),
  classes = gof_covariate(scene$X, list(scene$Z, class), window = scene$lines)
)))

prepare <- paste0("source('", scene_file, "'); scene <- city_scene(%d)")
call <- "gof_covariate(scene$X, scene$Z, window = scene$lines)"
save_figures(
  "networks",
  figure("100,000 events: on 200,000 segments / in the plane", times$network, times$plane, "s"),
  figure("The same, with a class of road as well", times$classes, times$plane, "s"),
  growth("200,000 segments / 20,000", prepare, call, c(200000, 20000))
)
