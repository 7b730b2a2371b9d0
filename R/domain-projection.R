# Which cell of a raster in another reference system each site takes. It is the one that holds the
# site's centre, so that categories and codes stay as they are; but an event keeps its own cell.

# Numbers the layers so that rasters with the same cells have the same number.
raster_kinds <- function(layers) {
  keys <- raster_keys(layers)
  distinct <- unique(keys)
  vapply(keys, function(own) Position(function(other) identical(own, other), distinct), 1L)
}

raster_keys <- function(layers) {
  lapply(
    layers, function(z) if (is_gridded(z)) list(z$dim, signif(c(z$xrange, z$yrange), 12), crs_of(z))
  )
}

foreign_layers <- function(layers, region) {
  kinds <- raster_kinds(layers)
  vapply(layers[!duplicated(kinds)], is_foreign, NA, region, USE.NAMES = FALSE)[kinds]
}

# The number of the cell that holds each of some points of the grid's system; NA beyond the raster.
cell_numbers <- function(layer, xy, grid) {
  own <- crs_of(layer) %||% grid$source
  xy <- project(xy, grid$crs, own, "covariate")
  if (is_geographic(own)) xy[, 1] <- wrapped_into(xy[, 1], layer$xrange)
  cell_index(layer, 2, xy[, 2]) + layer$dim[1] * (cell_index(layer, 1, xy[, 1]) - 1)
}

# For each foreign layer a plan for reading its `cells`. Some of the events `xy` are `moved`, for
# the sake of their covariates alone, to the centre of a neighbouring site.
source_cells <- function(layers, grid, xy = NULL) {
  kinds <- ifelse(foreign_layers(layers, grid), raster_kinds(layers), NA)
  leaders <- layers[!is.na(kinds) & !duplicated(kinds)]
  plans <- moved <- NULL
  if (length(leaders) > 0) {
    numbers <- function(xy) do.call(cbind, lapply(leaders, cell_numbers, xy, grid))
    cells <- repeated("cells", list(grid, raster_keys(leaders)), numbers(site_matrix(grid)))
    plans <- repeated("plans", list(grid, raster_keys(leaders)), lapply(
      seq_along(leaders), function(k) cell_plan(cells[, k], leaders[[k]]$dim[1])
    ))
  }
  if (length(leaders) > 0 && length(xy$x) > 0) {
    # An event that moved would lose its own pixel of a raster that the grid follows.
    native <- any(vapply(layers, is_gridded, NA) & is.na(kinds))
    seated <- seat_events(grid, xy, numbers(cbind(xy$x, xy$y)), cells, !native)
    plans <- lapply(seq_along(leaders), function(k) {
      replanned(plans[[k]], seated$cells[, k], seated$claimed, leaders[[k]]$dim[1])
    })
    moved <- c(list(events = seated$moved), site_centres(grid, seated$sites[seated$moved]))
  }
  plans <- as.list(plans)[match(kinds, unique(kinds[!is.na(kinds)]))][seq_along(layers)]
  numbered <- function(plan, k) if (!is.null(plan)) c(plan, layer = k)
  list(cells = Map(numbered, plans, seq_along(plans)), moved = moved)
}

# Gives each event a site that takes the `wanted` cells: its own, else a neighbour that takes them,
# else the nearest that holds no other event, whose `cells` then become those.
seat_events <- function(grid, xy, wanted, cells, may_move) {
  events <- locate(grid, xy$x, xy$y)
  sites <- events$sites
  fits <- function(rows, sites) {
    rowSums(wanted[rows, , drop = FALSE] != cells[sites, , drop = FALSE]) %in% 0
  }
  left <- which(!fits(TRUE, sites) & !is.na(sites + rowSums(wanted)))
  taken <- logical(nrow(cells))
  taken[sites[setdiff(which(!is.na(sites)), left)]] <- TRUE
  options <- if (may_move) {
    nearest_sites(grid, events$x[left], events$y[left])
  } else {
    cbind(sites[left])
  }
  waiting <- rep(TRUE, length(left))
  claimed <- integer()
  for (claiming in c(FALSE, TRUE)) {
    for (k in seq_len(ncol(options))) {
      own <- options[, k]
      free <- which(claiming & waiting & !is.na(own) & !taken[own])
      cells[own[free], ] <- wanted[left[free], ]
      claimed <- c(claimed, own[free])
      seated <- waiting & fits(left, own)
      sites[left[seated]] <- own[seated]
      taken[own[seated]] <- TRUE
      waiting <- waiting & !seated
    }
  }
  list(sites = sites, cells = cells, claimed = claimed, moved = which(sites != events$sites))
}

# For each position in pixel units, the sites of the 25 pixels around it, nearest first.
nearest_sites <- function(grid, x, y) {
  columns <- outer(pixel_at(x, 1), rep(-2:2, 5), `+`)
  rows <- outer(pixel_at(y, 2), rep(-2:2, each = 5), `+`)
  distance <- round((columns + 0.5 - x)^2 + (rows + 0.5 - y)^2, 6)
  matrix(site_of(grid, columns, rows)[order(row(distance), distance)], ncol = 25, byrow = TRUE)
}
