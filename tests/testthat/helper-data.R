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
  before <- graphics::par("mfrow", "mar")
  force(code)
  expect_equal(graphics::par("mfrow", "mar"), before)
  unlist(lapply(grDevices::recordPlot()[[1]], function(step) step[[2]][[1]]$name))
}
