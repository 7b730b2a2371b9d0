# Independent periods on the unit square, simulated on its pixels.

side <- getOption("periods.side", 40)
blank <- as.im(function(x, y) x, square(1), dimyx = side)

# A function that draws `count` maps of mean one, as the columns of a matrix. "LGCP" is lognormal
# with a standard deviation of one, and "Thomas" has a parent for each ten events of a period, or at
# least three. Both have a pair correlation that falls with exp(-(r / range)^2).
cluster_fields <- function(process, events = 100) {
  range <- if (process == "Poisson") 0.1 else as.numeric(sub(".* ", "", process))
  size <- stats::nextn(ceiling(side * (1 + 2.5 * range)))
  along <- exp(-2 * (outer(seq_len(side), seq_len(size) - (size - side) / 2, `-`) / side / range)^2)
  one <- switch(sub(" .*", "", process),
    Poisson = function() rep(1, side^2),
    LGCP = function() {
      root <- along / sqrt(rowSums(along^2))
      exp(root %*% matrix(stats::rnorm(size^2), size) %*% t(root) - 0.5)
    },
    Thomas = function() {
      rate <- max(events / 10, 3) / side^2
      spread <- along / rowSums(along)
      spread %*% matrix(stats::rpois(size^2, rate), size) %*% t(spread) / rate
    }
  )
  function(count) vapply(seq_len(count), function(k) c(one()), numeric(side^2))
}

# Standard normal maps of that range, as columns.
normal_maps <- function(range, count) log(cluster_fields(paste("LGCP", range))(count)) + 0.5

# The pixels of the events of each period, whose mean counts are the columns of `means`.
draw_periods <- function(means) {
  counts <- matrix(stats::rpois(length(means), means), nrow(means))
  lapply(seq_len(ncol(means)), function(k) rep.int(seq_len(nrow(means)), counts[, k]))
}

# Reading a hundred patterns takes far longer than testing them. So the studies read one study of
# each shape, and put each run's events and maps in the place of its own.
read_periods <- function(count, covariate) {
  patterns <- replicate(count, runifpoint(3), simplify = FALSE)
  ppgof:::make_domain(patterns, covariate, ppgof:::study_area(clusters = "within"))
}

with_periods <- function(domain, pixels) {
  before <- (seq_along(pixels) - 1L) * as.integer(side^2) * ppgof:::has_blocks(domain)
  sites <- unlist(pixels) + rep(before, lengths(pixels))
  # Besides its site, these tests ask of an event only whether another has its address.
  apart <- seq_along(sites) / length(sites)
  domain$events <- list(sites = sites, x = apart, y = apart, ends = cumsum(lengths(pixels)))
  domain
}

as_table <- function(values, name) {
  ppgof:::table_of(stats::setNames(list(c(values)), name), "", length(values), NULL)
}
