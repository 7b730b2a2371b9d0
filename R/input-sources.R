# A raster that has not been read: the frame of an image, and a function that reads some of it.

# `read(rows, columns)` takes increasing positions, from the bottom left, and returns the values
# there with the rows changing fastest. `extent` is xmin, xmax, ymin, ymax.
raster_source <- function(dims, extent, crs, read) {
  extent <- unname(as.numeric(extent))
  step <- c(diff(extent[1:2]) / dims[2], diff(extent[3:4]) / dims[1])
  fields <- list(
    dim = as.integer(dims), xrange = extent[1:2], yrange = extent[3:4], xstep = step[1],
    ystep = step[2], xcol = extent[1] + step[1] / 2, yrow = extent[3] + step[2] / 2,
    units = as_unit(crs_unit(crs)), read = read
  )
  structure(fields, crs = crs, class = "ppgof_raster")
}

is_gridded <- function(layer) inherits(layer, c("im", "ppgof_raster"))

layer_frame <- function(layer) {
  spatstat.geom::owin(layer$xrange, layer$yrange, unitname = layer$units)
}

# The values at the crossings of some rows and columns, which may repeat or be NA.
read_crossings <- function(layer, rows, columns) {
  if (!inherits(layer, "ppgof_raster")) {
    return(pick_cells(layer$v %||% layer$m, layer$dim, rows, columns))
  }
  wanted <- lapply(list(rows, columns), function(positions) sort(unique(positions)))
  if (any(lengths(wanted) == 0)) {
    return(rep(NA_real_, length(rows) * length(columns)))
  }
  values <- blaming("covariate", "could not be read", layer$read(wanted[[1]], wanted[[2]]))
  pick_cells(values, lengths(wanted), match(rows, wanted[[1]]), match(columns, wanted[[2]]))
}

pick_cells <- function(values, dims, rows, columns) {
  whole <- function(positions, count) identical(as.integer(positions), seq_len(count))
  if (whole(rows, dims[1]) && whole(columns, dims[2])) {
    return(values)
  }
  reshape_cells(values, function(v) (if (is.matrix(v)) v else matrix(v, dims[1]))[rows, columns])
}

# Applies a rearrangement of an array to its values or, for a factor, its codes.
reshape_cells <- function(values, rearrange) {
  moved <- rearrange(unclass(values))
  # Called in this way it makes no copy of a large raster.
  `attributes<-`(moved, if (is.factor(values)) list(levels = levels(values), class = "factor"))
}

# A file is read in pieces of about this many cells.
piece_cells <- 4e6

# How to read single `cells` of a raster with this many rows, a few rows at a time. Layers that have
# the same cells share it.
cell_plan <- function(cells, count) {
  known <- which(!is.na(cells))
  columns <- as.integer((cells[known] - 1) %/% count) + 1L
  rows <- as.integer(cells[known] - count * (columns - 1))
  used <- function(positions) which(tabulate(positions) > 0)
  rank <- function(positions) cumsum(tabulate(positions) > 0)[positions]
  pieces <- (rank(rows) - 1L) %/% as.integer(max(1, piece_cells %/% max(length(used(columns)), 1)))
  part <- function(own) {
    wanted <- list(used(rows[own]), used(columns[own]))
    c(wanted, list(rank(rows[own]) + length(wanted[[1]]) * (rank(columns[own]) - 1L)))
  }
  parts <- lapply(unique(pieces), function(piece) which(pieces == piece))
  places <- rep(NA_integer_, length(cells))
  plans <- lapply(parts, part)
  # The values of one piece go straight to their places.
  places[known[unlist(parts)]] <- if (length(plans) == 1) plans[[1]][[3]] else seq_along(known)
  list(parts = plans, places = places)
}

# The plan for `cells` that differ from those of an earlier `plan` only at the `changed` places.
replanned <- function(plan, cells, changed, count) {
  if (length(changed) == 0) {
    return(plan)
  }
  if (length(plan$parts) == 1) {
    part <- plan$parts[[1]]
    plan$places[changed] <- match((cells[changed] - 1) %% count + 1, part[[1]]) +
      length(part[[1]]) * (match((cells[changed] - 1) %/% count + 1, part[[2]]) - 1L)
  }
  if (length(plan$parts) == 1 && !anyNA(plan$places[changed])) plan else cell_plan(cells, count)
}

# A plan may have the number of its `layer`, under which patterns that share it remember its values.
read_cells <- function(layer, plan) {
  if (length(plan$parts) == 1) {
    part <- plan$parts[[1]][1:2]
    values <- repeated(
      paste("crossings", plan$layer), list(layer, part), read_crossings(layer, part[[1]], part[[2]])
    )
    return(reshape_cells(values, function(v) v[plan$places]))
  }
  values <- lapply(plan$parts, function(part) {
    reshape_cells(read_crossings(layer, part[[1]], part[[2]]), function(v) v[part[[3]]])
  })
  (unlist(values) %||% NA_real_)[plan$places]
}

# Reads a matrix for each band of a raster whose rows run from the top. `fetch(top, height, left,
# width)` gives a part of it row by row, and band after band.
read_from_top <- function(fetch, count, rows, columns, bands = 1) {
  width <- max(columns) - columns[1] + 1
  height <- max(1, piece_cells %/% (if (bands > 1) 4 else 1) %/% (width * bands))
  runs <- cumsum(c(0, diff(rows) != 1)) + (seq_along(rows) - 1) %/% height
  values <- replicate(bands, matrix(NA_real_, length(rows), length(columns)), FALSE)
  for (run in rev(split(seq_along(rows), runs))) {
    part <- fetch(count + 1 - max(rows[run]), length(run), columns[1], width)
    dim(part) <- c(width, length(run) * bands)
    for (k in seq_len(bands)) {
      own <- (k - 1) * length(run) + seq_along(run)
      values[[k]][rev(run), ] <- t(part[columns - columns[1] + 1, own, drop = FALSE])
    }
  }
  values
}

# The whole of a raster as an image, unless it is too large to hold.
in_memory <- function(layer) {
  large <- prod(layer$dim) > limits$pixels || max(layer$dim) > limits$side
  if (!inherits(layer, "ppgof_raster") || large) {
    return(layer)
  }
  values <- read_crossings(layer, seq_len(layer$dim[1]), seq_len(layer$dim[2]))
  with_meaning(new_image(values, layer, crs_of(layer)), layer)
}

# The layer with a function applied to its values.
mapped_layer <- function(layer, change) {
  force(layer)
  mapped <- if (is_gridded(layer)) {
    read <- function(rows, columns) change(read_crossings(layer, rows, columns))
    source <- raster_source(layer$dim, c(layer$xrange, layer$yrange), crs_of(layer), read)
    source$units <- layer$units
    source
  } else {
    on_grid <- attr(layer, "on_grid")
    distances <- attr(layer, "distances")
    structure(
      function(x, y) change(layer(x, y)),
      distances = if (!is.null(distances)) function(...) change(distances(...)),
      on_grid = if (!is.null(on_grid)) function(...) change(on_grid(...)),
      outlines = attr(layer, "outlines"), lines = attr(layer, "lines")
    )
  }
  on_lines <- if (!is_attribute(layer)) network_layer(layer)
  structure(
    with_meaning(mapped, layer),
    on_lines = if (is_attribute(on_lines)) mapped_layer(on_lines, change)
  )
}

with_meaning <- function(layer, from) {
  structure(
    layer, period = attr(from, "period"), declared = attr(from, "declared"),
    when = attr(from, "when"), on_lines = attr(from, "on_lines")
  )
}

#' @export
print.ppgof_raster <- function(x, ...) {
  cat("A raster of", x$dim[1], "by", x$dim[2], "cells, of which only the part in use is read\n")
  invisible(x)
}
