suppressPackageStartupMessages(library(spatstat))

remember <- function(make) {
  cache <- new.env()
  function() {
    if (is.null(cache$value)) cache$value <- make()
    cache$value
  }
}

murchison_km <- remember(function() {
  data <- lapply(spatstat.data::murchison, rescale, 1000, "km")
  distance <- as.im(distfun(data$faults), W = Window(data$gold), dimyx = 128)
  list(X = data$gold, Z = distance, greenstone = data$greenstone)
})

# A small problem on a raster that is neither square nor symmetric.
toy <- remember(function() {
  W <- owin(c(10, 40), c(-5, 15))
  image <- function(f) as.im(f, W, dimyx = c(40, 50))
  Z <- image(function(x, y) sin(x / 5) + y / 8 + cos(x * y / 60))
  withr::with_seed(1, {
    X <- rpoispp(0.2 * exp(0.5 * Z))
    noise <- function() blur(image(function(x, y) stats::rnorm(length(x))), 1, normalise = TRUE)
    list(
      X = ppp(X$x, X$y, window = W), Z = Z, U = noise(), V = noise(), Q = noise(),
      soil = cut(image(function(x, y) x + 3 * sin(y)), 3, labels = c("clay", "loam", "sand"))
    )
  })
})

seeded <- function(code, seed = 1) withr::with_seed(seed, code)

quietly <- function(code) suppressMessages(suppressWarnings(code))

expect_close <- function(actual, expected, tolerance) {
  expect_length(actual, length(expected))
  expect_lt(max(abs(actual - expected)) / max(abs(expected)), tolerance)
}

# Entries are compared on the scale of the standard deviations.
expect_close_matrix <- function(actual, expected, tolerance) {
  expect_lt(max(abs(actual - expected) / sqrt(outer(diag(expected), diag(expected)))), tolerance)
}

expect_refusal <- function(code, pattern) expect_error(code, pattern, class = "ppgof_error")

expect_caution <- function(code, pattern) expect_warning(code, pattern, class = "ppgof_warning")

# Returns the names of the graphics operations, so that a test can tell what was drawn.
drawn <- function(code) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  state <- function() c(graphics::par("mfrow", "mar"), options("scipen"))
  before <- state()
  force(code)
  expect_equal(state(), before)
  unlist(lapply(grDevices::recordPlot()[[1]], function(step) step[[2]][[1]]$name))
}

# Events with an excess, which the toy covariate does not explain, around (18, 8).
toy_with_bump <- remember(function() {
  extra <- seeded(cbind(stats::rnorm(90, 18), stats::rnorm(90, 8)))
  X <- toy()$X
  ppp(c(X$x, extra[, 1]), c(X$y, extra[, 2]), window = Window(X))
})

# A pattern in a box of one, two or three dimensions, as the package takes it and as a matrix.
box_pattern <- function(dim, n, sides = c(2, 1.5, 1)[seq_len(dim)]) {
  points <- matrix(stats::runif(n * dim) * rep(sides, each = n), n)
  X <- switch(dim,
    c(points),
    ppp(points[, 1], points[, 2], c(0, sides[1]), c(0, sides[2])),
    pp3(points[, 1], points[, 2], points[, 3], c(0, sides[1]), c(0, sides[2]), c(0, sides[3]))
  )
  list(X = X, points = points, sides = sides, window = if (dim == 1) c(0, sides))
}

with_threads <- function(threads, code) withr::with_options(list(ppgof.threads = threads), code)

# Runs lines of R in a new process, after the shell commands `before`. The timeout only ends a
# process that hangs.
in_new_process <- function(lines, before = NULL) {
  script <- withr::local_tempfile(lines = c("library(ppgof)", "options(ppgof.threads = 2)", lines))
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "")
  command <- paste(before, shQuote(file.path(R.home("bin"), "Rscript")), shQuote(script), "2>&1")
  suppressWarnings(system(command, intern = TRUE, timeout = 900))
}

# For tests of something else, on patterns that are rightly called clustered.
test_clustered <- function(name, code) {
  code <- substitute(suppressWarnings(code, classes = "ppgof_clustered"))
  eval(bquote(test_that(.(name), {
    .(code)
  })), parent.frame())
}

# What a result prints, on one line.
printed <- function(x) gsub("\\s+", " ", paste(utils::capture.output(print(x)), collapse = " "))

# The call that a result prints as its next step.
next_call <- function(x) str2lang(utils::tail(utils::capture.output(print(x)), 1))
