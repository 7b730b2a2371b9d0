# What the studies share. Run each from this folder, as
#   Rscript NAME.R [--quick] [--out=FOLDER] [--data=FOLDER] [--workers=N] [--resume=FOLDER]
#     [--only=PATTERN] [--every-cell]
# It writes its CSV files to results/, or to --out. With --quick it makes a few runs
# of a few cells, or of --every-cell, to show that it works, and writes to a temporary folder
# unless --out is given. Every cell has its own seed, made from its labels, so its result
# depends neither on the others nor on the workers. With --resume, finished cells
# are kept in that folder and not run again. With --only, cells whose table and labels do not
# match the regular expression keep their stored results.

suppressPackageStartupMessages({
  library(spatstat)
  library(ppgof)
})

option <- function(name, default = NULL) {
  given <- grep(paste0("^--", name, "="), commandArgs(), value = TRUE)
  if (length(given) == 0) default else sub("^[^=]*=", "", given[1])
}

quick <- "--quick" %in% commandArgs()
out <- option("out", if (quick) tempdir() else "results")
resume <- option("resume", tempfile())
for (folder in c(out, resume)) dir.create(folder, showWarnings = FALSE, recursive = TRUE)
workers <- as.integer(option("workers", 1))
options(ppgof.threads = 1, cli.progress_show_after = Inf)

seed_from <- function(labels) {
  codes <- utf8ToInt(paste(unlist(labels), collapse = " "))
  set.seed(Reduce(function(hash, code) (hash * 131 + code) %% 2147483647, codes, 0))
}

save_table <- function(table, name) {
  numbers <- vapply(table, is.double, logical(1))
  table[numbers] <- lapply(table[numbers], signif, 4)
  utils::write.csv(table, file.path(out, paste0(name, ".csv")), row.names = FALSE)
}

# Calls `run` with the columns of each row of `cells`. It returns a data frame.
study <- function(name, cells, run, save = TRUE) {
  if (quick && !"--every-cell" %in% commandArgs()) {
    cells <- cells[unique(round(seq(1, nrow(cells), length.out = 7))), , drop = FALSE]
  }
  one <- function(k) {
    cell <- cells[k, , drop = FALSE]
    if (!grepl(option("only", ""), paste(c(name, cell), collapse = " "))) {
      stored <- utils::read.csv(file.path("results", paste0(sub("-matched$", "", name), ".csv")))
      if (endsWith(name, "-matched")) stored <- stored[endsWith(stored$test, "matched"), ]
      return(stored[do.call(paste, stored[names(cell)]) == do.call(paste, cell), ])
    }
    kept <- file.path(resume, paste0(make.names(paste(c(name, cell), collapse = "_")), ".rds"))
    if (file.exists(kept)) {
      return(readRDS(kept))
    }
    seed_from(c(name, cell))
    result <- cbind(cell, do.call(run, as.list(cell)), row.names = NULL)
    saveRDS(result, kept)
    message(name, " ", k, "/", nrow(cells), ": ", paste(format(result[1, ]), collapse = " "))
    result
  }
  results <- parallel::mclapply(
    seq_len(nrow(cells)), one, mc.cores = workers, mc.preschedule = FALSE
  )
  stopifnot(vapply(results, is.data.frame, logical(1)))
  table <- do.call(rbind, results)
  if (save) save_table(table, name)
  invisible(table)
}

crossed <- function(...) rev(expand.grid(rev(list(...)), stringsAsFactors = FALSE))

runs_or_few <- function(runs) if (quick) 2 else runs

# The rejection rate at 5 %, with its Monte Carlo standard error. Advice that the
# package gives about single data sets is of no use here.
rate <- function(simulate, test, runs) {
  result <- suppressWarnings(rejection_rate(simulate, test, runs_or_few(runs)))
  data.frame(runs = result$nrep, rate = result$rate, se = result$se)
}

# The same for several tests on the same data sets. A test returns a p-value.
paired_rates <- function(simulate, tests, runs) {
  one <- function() {
    X <- simulate()
    vapply(tests, function(test) suppressWarnings(test(X)), numeric(1))
  }
  rejected <- matrix(replicate(runs_or_few(runs), one()) <= 0.05 + 1e-12, length(tests))
  data.frame(test = names(tests), shares(rejected))
}

# How often each row of a matrix is true.
shares <- function(outcomes) {
  share <- rowMeans(outcomes)
  data.frame(runs = ncol(outcomes), rate = share, se = sqrt(share * (1 - share) / ncol(outcomes)))
}

# A simulated p-value, with its Monte Carlo standard error.
with_error <- function(p, nsim) data.frame(nsim, p.value = p, se = sqrt(p * (1 - p) / nsim))

# Algorithms 1 and 2, from one two-stage run.
both_algorithms <- function(X, Z, nsim, ...) {
  result <- suppressWarnings(gof_covariate(X, Z, method = "two-stage", nsim = nsim, ...))
  data.frame(algorithm = 1:2, with_error(c(result$first_p_value, result$p.value), nsim[1]))
}

replicates_or_few <- function(nsim) if (quick) pmin(nsim, 4) else nsim

# A Thomas process of mean size `events`. `sigma` may differ between the axes.
thomas_points <- function(events, per_parent, sigma, frame = square(1)) {
  sigma <- rep_len(sigma, 2)
  ends <- cbind(frame$xrange, frame$yrange)
  wider <- ends + outer(c(-4, 4), sigma)
  parents <- stats::rpois(1, events / per_parent * prod(diff(wider) / diff(ends)))
  sizes <- stats::rpois(parents, per_parent)
  axis <- function(k) {
    stats::rnorm(sum(sizes), rep(stats::runif(parents, wider[1, k], wider[2, k]), sizes), sigma[k])
  }
  x <- axis(1)
  y <- axis(2)
  inside <- x > ends[1] & x < ends[2] & y > ends[3] & y < ends[4]
  ppp(x[inside], y[inside], window = frame, check = FALSE)
}

# A function that draws Poisson patterns of mean size `events`, with intensity
# proportional to the image. It is independent of the package's own simulation.
poisson_source <- function(intensity, events, window = Window(intensity)) {
  force(events)
  force(window)
  values <- replace(c(intensity$v), is.na(c(intensity$v)), 0)
  cumulative <- cumsum(values) / sum(values)
  function() {
    count <- stats::rpois(1, events)
    size <- ceiling(1.2 * count) + 30
    pixel <- findInterval(stats::runif(size), cumulative)
    jitter <- function(step) stats::runif(size, -step / 2, step / 2)
    x <- intensity$xcol[pixel %/% intensity$dim[1] + 1] + jitter(intensity$xstep)
    y <- intensity$yrow[pixel %% intensity$dim[1] + 1] + jitter(intensity$ystep)
    kept <- which(inside.owin(x, y, window))[seq_len(count)]
    ppp(x[kept], y[kept], window = window, check = FALSE)
  }
}

# Draws a list of patterns. `sizes` is text such as "50 + 50".
patterns_source <- function(intensities, sizes) {
  draws <- Map(poisson_source, intensities, as.numeric(strsplit(sizes, " + ", fixed = TRUE)[[1]]))
  function() lapply(draws, function(draw) draw())
}

paper_sizes <- c("50 + 50", "100 + 100", "200 + 200", "500 + 500", "300 + 700", "100 + 900")

# A Gaussian random field with covariance exp(-r / scale), on the unit square.
gaussian_field <- function(scale, side = 128) {
  lag <- pmin(0:(2 * side - 1), (2 * side):1) / side
  spectrum <- pmax(Re(stats::fft(exp(-sqrt(outer(lag^2, lag^2, `+`)) / scale))), 0)
  noise <- stats::fft(matrix(stats::rnorm(length(spectrum)), 2 * side))
  field <- Re(stats::fft(sqrt(spectrum) * noise, inverse = TRUE)) / length(spectrum)
  im(field[1:side, 1:side], xrange = 0:1, yrange = 0:1)
}

# Gold deposits, and the distance to the nearest fault, in kilometres.
murchison_data <- function() {
  data <- lapply(spatstat.data::murchison, rescale, 1000, "km")
  distance <- as.im(distfun(data$faults), W = Window(data$gold), dimyx = 128)
  list(X = data$gold, Z = distance, greenstone = data$greenstone)
}

# The level and power table of Borrajo et al. (2024): an intensity times a band of width d, given
# by `band(x, y, d)`. An infinite width is the null hypothesis. Algorithm 1 has the fit as its
# pilot. With the printed statistic it sees the same patterns as the conditional test, from
# `intensity`. With the matched one they are from the fit with the `paper`'s bandwidth.
band_table <- function(name, widths, intensity, paper, Z, band) {
  rates <- function(intensity, ...) {
    tests <- lapply(list(...), function(options) {
      function(X) do.call(gof_covariate, c(list(X, Z, nsim = 199), options))$p.value
    })
    function(events, d) {
      if (is.finite(d)) intensity <- intensity * as.im(band, W = as.owin(Z), d = d)
      paired_rates(poisson_source(intensity, events), tests, 1000)
    }
  }
  cells <- crossed(events = c(50, 100, 200, 500), d = widths)
  printed <- study(name, cells, save = FALSE, rates(
    intensity,
    `Algorithm 1` = list(pilot = "boot"),
    conditional = list(statistic = "matched", method = "conditional")
  ))
  matched <- study(paste0(name, "-matched"), cells, save = FALSE, rates(
    paper, `Algorithm 1, matched` = list(statistic = "matched", pilot = "boot")
  ))
  save_table(rbind(printed[!printed$test %in% matched$test, ], matched), name)
}
