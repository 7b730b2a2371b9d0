# Longitudes are the same a whole turn apart. The window decides which turn the data are on.

# The longitudes within half a turn of `centre`.
wrapped <- function(x, centre) x - 360 * round((x - centre) / 360)

# Moves the longitudes outside a range by whole turns towards it.
wrapped_into <- function(x, range) ifelse(x < range[1] | x > range[2], wrapped(x, mean(range)), x)

# Longitudes as given or on 0 to 360, whichever keeps them closer together.
compact_longitudes <- function(x) {
  forms <- list(x, x %% 360, wrapped(x, 0))
  widths <- vapply(forms, function(x) diff(range(x)), numeric(1))
  if (min(widths) < min(widths[1], 270) - 1e-6) forms[[which.min(widths)]] else x
}

# A window that is cut or crossed by the 180th meridian, in one piece. Its vertices alone cannot
# tell it from one that goes the long way round, so the events `xy` decide.
across_meridian <- function(window, xy) {
  if (window$type == "mask" || diff(window$xrange) <= 180 || nrow(xy) == 0) {
    return(window)
  }
  rings <- spatstat.geom::as.polygonal(window)$bdry
  all <- unlist(lapply(rings, `[[`, "x"))
  turned <- if (window$xrange[1] < 0) function(x) x %% 360 else function(x) wrapped(x, 0)
  if (diff(range(turned(all))) > 180 || diff(range(turned(all))) == 0) {
    return(window)
  }
  joined <- moved_window(window, lapply(rings, function(ring) cbind(turned(ring$x), ring$y)))
  holds <- function(window) {
    sum(spatstat.geom::inside.owin(wrapped_into(xy[, 1], window$xrange), xy[, 2], window))
  }
  if (holds(joined) >= max(holds(window), 1)) joined else window
}

# A raster of longitudes, moved by whole turns or rolled round so as to cover `range`.
wrapped_layer <- function(layer, range) {
  slack <- layer$xstep * 0.501
  if (range[1] >= layer$xrange[1] - slack && range[2] <= layer$xrange[2] + slack) {
    return(layer)
  }
  columns <- seq_len(layer$dim[2])
  start <- wrapped(mean(layer$xrange), mean(range)) - diff(layer$xrange) / 2
  turn <- 360 / layer$xstep
  if (abs(turn - round(turn)) < 1e-3 && layer$dim[2] >= round(turn)) {
    first <- floor((range[1] - layer$xrange[1]) / layer$xstep + 1e-6)
    columns <- (first + 0:round(turn)) %% round(turn) + 1
    start <- layer$xrange[1] + first * layer$xstep
  }
  read <- function(rows, which) read_crossings(layer, rows, columns[which])
  extent <- c(start, start + length(columns) * layer$xstep, layer$yrange)
  moved <- raster_source(c(layer$dim[1], length(columns)), extent, crs_of(layer), read)
  with_meaning(moved, layer)
}
