# Timing, memory and the table of results. ppgof runs on two threads unless it says not.
suppressPackageStartupMessages({
  library(spatstat)
  library(ppgof)
})
# The real patterns are clustered, and the warnings that say so are of no interest here.
options(ppgof.threads = 2, cli.progress_show_after = Inf, warn = -1)
set.seed(1)

# The median seconds of each expression. They take turns, so that a change in the
# machine's speed falls on all alike.
seconds <- function(calls, rounds = 7, env = parent.frame()) {
  once <- function(call) {
    start <- Sys.time()
    eval(call, env)
    as.numeric(Sys.time()) - as.numeric(start)
  }
  runs <- vapply(
    seq_len(rounds), function(k) vapply(calls, once, numeric(1)), numeric(length(calls))
  )
  as.list(apply(runs, 1, stats::median))
}

megabytes <- function(name) {
  as.numeric(gsub("\\D", "", grep(name, readLines("/proc/self/status"), value = TRUE))) / 1024
}

# Runs `call` after `prepare`, both text, in a new process on Linux. Returns the call's
# seconds, the megabytes by which it raised the peak, and the whole process's peak.
in_process <- function(prepare, call) {
  script <- tempfile()
  writeLines(c(
    "source('common.R')", prepare,
    # A small call first, so that loading code is not counted.
    "invisible(list(gof_covariate(sloping(99), 'x', nsim = 1, dimyx = 32), gc()))",
    "earlier <- megabytes('VmHWM'); cat('5', file = '/proc/self/clear_refs')",
    "before <- megabytes('VmRSS')",
    sprintf("time <- system.time(%s, FALSE)[[3]]", call),
    "cat(time, megabytes('VmHWM') - before, max(earlier, megabytes('VmHWM')))"
  ), script)
  output <- system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE)
  as.list(stats::setNames(scan(text = output, quiet = TRUE), c("seconds", "added", "peak")))
}

# A row of the table: `ratio` is `a` over `b`.
figure <- function(work, a, b, unit) {
  scale <- c(s = 1, ms = 1e3, us = 1e6, MB = 1)[[unit]]
  row <- data.frame(
    work, a = signif(a * scale, 3), b = signif(b * scale, 3), unit, ratio = signif(a / b, 3)
  )
  message(paste(format(row), collapse = "  "))
  row
}

# How the time and the memory of `call` grow. `prepare` is a format for sprintf(), and `sizes` are
# the large and the small one.
growth <- function(what, prepare, call, sizes) {
  runs <- lapply(sizes, function(size) in_process(sprintf(prepare, size), call))
  rbind(
    figure(paste0(what, ": time"), runs[[1]]$seconds, runs[[2]]$seconds, "s"),
    figure(paste0(what, ": memory added"), runs[[1]]$added, runs[[2]]$added, "MB")
  )
}

save_figures <- function(script, ...) {
  path <- "../vignettes/performance.csv"
  processor <- sub(".*: ", "", grep("model name", readLines("/proc/cpuinfo"), value = TRUE))
  machine <- sprintf(
    "%d cores of an %s, R %s, spatstat %s, ks %s", length(processor), processor[1], getRversion(),
    utils::packageVersion("spatstat"), utils::packageVersion("ks")
  )
  others <- if (file.exists(path)) utils::read.csv(path)
  table <- rbind(others[others$script != script, ], cbind(script, rbind(...), machine))
  utils::write.csv(table[order(table$script), ], path, row.names = FALSE)
}

murchison_data <- function(side = 128) {
  data <- lapply(spatstat.data::murchison, spatstat.geom::rescale, 1000, "km")
  faults <- spatstat.geom::distfun(data$faults)
  Z <- if (side == 128) {
    spatstat.geom::as.im(faults, W = data$gold$window, dimyx = side)
  } else {
    # Exact distances at millions of pixels would take minutes.
    lines <- spatstat.geom::pixellate(data$faults, W = data$gold$window, dimyx = side)
    spatstat.geom::distmap(spatstat.geom::levelset(lines, 0, ">"))
  }
  list(X = data$gold, Z = Z)
}

# A covariate on the unit square, built column by column to take no more than its own memory.
landscape <- function(side) {
  at <- (seq_len(side) - 0.5) / side
  values <- vapply(at, function(x) x + sin(9 * x) * cos(7 * at) / 3 + sin(60 * (x + at)) / 20, at)
  spatstat.geom::im(values, xrange = 0:1, yrange = 0:1)
}

# Events that grow denser to the right.
sloping <- function(count) {
  x <- log1p(stats::runif(count) * expm1(1))
  spatstat.geom::ppp(x, stats::runif(count), check = FALSE)
}

# Rough maps on the unit square, of which the first three matter to the events.
explained_scene <- function(layers = 20, side = 256, events = 2000) {
  at <- (seq_len(side) - 0.5) / side
  waves <- function() {
    sin(outer(at, stats::runif(30, 5, 50)) + rep(stats::runif(30, 0, 7), each = side))
  }
  Z <- replicate(layers, spatstat.geom::im(tcrossprod(waves(), waves()) / 2.7, at, at), FALSE)
  intensity <- exp(0.5 * Z[[1]] - 0.4 * Z[[2]] + 0.3 * Z[[3]])
  X <- spatstat.random::rpoint(events, intensity)
  list(X = spatstat.geom::ppp(X$x, X$y), Z = stats::setNames(Z, paste0("Z", seq_len(layers))))
}

# A table of events and a GeoTIFF of 19 layers of 1,000 x 1,000 cells in degrees, in `folder`.
write_climate <- function(folder) {
  scene <- explained_scene(19, 1000)
  layers <- lapply(scene$Z, function(Z) {
    terra::rast(Z$v[1000:1, ], extent = terra::ext(5, 15, 45, 55), crs = "EPSG:4326")
  })
  terra::writeRaster(terra::rast(layers), file.path(folder, "climate.tif"), overwrite = TRUE)
  events <- data.frame(lon = 5 + 10 * scene$X$x, lat = 45 + 10 * scene$X$y)
  utils::write.csv(events, file.path(folder, "events.csv"), row.names = FALSE)
}
