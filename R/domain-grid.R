# The pixel grid. `shape`, `step` and `origin` run x then y; `pixels` are the
# positions in the image of the sites, which are the pixels in the window, or pieces
# of them as in domain-pieces.R; `frame` is the window's extent in pixel units.

# `dimyx` may be a list that holds the `step`. The grid of a raster reaches to the points `xy`, a
# list of their two coordinates.
pixel_grid <- function(window, images, dimyx, xy = NULL) {
  corner <- c(window$xrange[1], window$yrange[1])
  size <- c(diff(window$xrange), diff(window$yrange))
  check_window_size(corner, size)
  if (length(images) == 0 && window$type == "mask") {
    images <- list(window)
    xy <- NULL
  }
  native <- is.null(dimyx) && length(images) > 0
  grid <- if (native) {
    # Rounding keeps the choice between equally fine rasters the same in any units.
    areas <- vapply(images, function(z) z$xstep * z$ystep, numeric(1))
    cropped_grid(images[[which.min(round(areas / min(areas), 6))]], corner, size, window, xy)
  } else if (inherits(dimyx, "pixel_step")) {
    shape <- pmax(ceiling(size / dimyx$step - 1e-6), 2)
    list(shape = shape, step = dimyx$step, origin = corner - (shape * dimyx$step - size) / 2)
  } else {
    check_count(dimyx %||% 128, "dimyx", 1:2, least = 2)
    shape <- rev(rep_len(dimyx %||% 128, 2))
    list(shape = shape, step = size / shape, origin = corner)
  }
  check_raster_size(grid$shape, if (is.null(dimyx)) "covariate" else "dimyx")
  # The least that any function needs, tried before R starts to fill the memory.
  rust(rs_check_memory, list(bytes = 64 * prod(grid$shape)), threads = 1)
  grid$shape <- as.integer(grid$shape)
  grid$frame <- round(c(rbind(corner, corner + size) - rep(grid$origin, each = 2)) /
    rep(grid$step, each = 2), 7)
  grid$units <- window$units
  grid$pixels <- pixels_in(grid, window)
  partial <- length(grid$pixels) < prod(grid$shape)
  if (native && partial && !is.null(xy)) grid$pixels <- with_own_pixels(grid, xy)
  grid
}

pixels_in <- function(grid, window) {
  if (window$type == "mask") {
    return(which(resample(window, grid)))
  }
  covers <- window$xrange[1] <= grid$origin[1] + 0.501 * grid$step[1] &&
    window$yrange[1] <= grid$origin[2] + 0.501 * grid$step[2] &&
    all(c(window$xrange[2], window$yrange[2]) >= grid$origin + (grid$shape - 0.501) * grid$step)
  if (window$type == "rectangle" && covers) {
    return(seq_len(prod(grid$shape)))
  }
  rust(rs_pixels_inside, list(shape = grid$shape, rings = window_rings(window, grid)))
}

axis_centres <- function(grid, axis) {
  grid$origin[axis] + (seq_len(grid$shape[axis]) - 0.5) * grid$step[axis]
}

# A site on a network has a point of its lines in place of its pixel's centre.
site_centres <- function(grid, sites = TRUE) {
  if (has_lines(grid)) {
    return(lapply(grid$lines[c("x", "y")], `[`, sites))
  }
  before <- grid$pixels[sites] - 1L
  column <- as.integer(before / grid$shape[2])
  list(
    x = axis_centres(grid, 1)[column + 1L],
    y = axis_centres(grid, 2)[before - column * grid$shape[2] + 1L]
  )
}

pixel_area <- function(grid) prod(grid$step)

# What a site with a share of one stands for: an area or, on a network, a length.
pixel_measure <- function(grid) pixel_area(grid) * (grid[["cover"]] %||% 1)

# An image with `values` at the sites; for several blocks, a list of them.
grid_image <- function(grid, values) {
  if (is_joined(grid)) {
    images <- Map(
      function(block, sites) grid_image(block, values[sites]), grid$blocks, block_sites(grid)
    )
    return(spatstat.geom::as.solist(images))
  }
  if (is_cut(grid)) {
    network <- if (has_lines(grid)) list(lines = grid$lines, values = values)
    return(structure(grid_image(uncut(grid), pixel_values(grid, values)), network = network))
  }
  if (!fills_frame(grid)) {
    values <- replace(rep(values[NA_integer_], prod(grid$shape)), grid$pixels, values)
  }
  ends <- grid$origin + grid$shape * grid$step
  frame <- list(
    dim = rev(grid$shape), units = grid$units,
    xrange = c(grid$origin[1], ends[1]), yrange = c(grid$origin[2], ends[2])
  )
  new_image(values, frame, grid$crs)
}

grid_window <- function(grid) {
  image <- grid_image(grid, rep(TRUE, length(grid$pixels)))
  if (anyNA(image$v)) spatstat.geom::as.owin(image) else spatstat.geom::Frame(image)
}

# Coordinates in pixel units, and each point's site.
locate <- function(grid, x, y) {
  if (has_lines(grid)) {
    locate_on_lines(grid, x, y)[1:3]
  } else {
    in_pieces(locate_pixels(grid, x, y), grid)
  }
}

# The same, with any site of the point's own pixel, else of the nearest of the eight around it, else
# NA.
locate_pixels <- function(grid, x, y) {
  x <- (x - grid$origin[1]) / grid$step[1]
  y <- (y - grid$origin[2]) / grid$step[2]
  column <- pixel_at(x, 1)
  row <- pixel_at(y, 2)
  sites <- site_of(grid, column, row)
  lost <- if (anyNA(sites)) which(is.na(sites))
  if (length(lost) > 0) {
    columns <- outer(column[lost], rep(-1:1, 3), `+`)
    rows <- outer(row[lost], rep(-1:1, each = 3), `+`)
    around <- matrix(site_of(grid, columns, rows), ncol = 9)
    distance <- round((columns + 0.5 - x[lost])^2 + (rows + 0.5 - y[lost])^2, 6)
    distance[is.na(around)] <- 99
    sites[lost] <- around[cbind(seq_along(lost), max.col(-distance, "first"))]
  }
  list(sites = sites, x = x, y = y)
}

site_of <- function(grid, column, row) {
  pixel <- column * grid$shape[2] + row + 1
  if (!all_within(column, grid$shape[1] - 1) || !all_within(row, grid$shape[2] - 1)) {
    pixel[which(column < 0 | column >= grid$shape[1] | row < 0 | row >= grid$shape[2])] <- NA
  }
  pixel <- as.integer(pixel)
  if (fills_frame(grid)) {
    return(pixel)
  }
  site <- pmax(findInterval(pixel, grid$pixels), 1L)
  replace(site, which(grid$pixels[site] != pixel), NA)
}

# Makes no vector as long as `x`, which for a million events would cost more than the answer.
all_within <- function(x, high, low = 0) length(x) == 0 || isTRUE(min(x) >= low && max(x) <= high)

# A value for `dimyx` that asks for pixels of this size.
pixel_step <- function(step) structure(list(step = step), class = "pixel_step")

# The pixels of an image whose centres lie in a rectangle, or that hold one of the points `xy`.
cropped_grid <- function(image, corner, size, window, xy) {
  step <- c(image$xstep, image$ystep)
  start <- c(image$xcol[1], image$yrow[1]) - step / 2
  first <- ceiling((corner - start) / step - 0.5 - 1e-6)
  last <- floor((corner + size - start) / step + 0.5 + 1e-6)
  for (axis in seq_len(if (length(xy[[1]]) > 0) 2 else 0)) {
    own <- pixel_at((c(min(xy[[axis]]), max(xy[[axis]])) - start[axis]) / step[axis], axis)
    first[axis] <- min(first[axis], own[1])
    last[axis] <- max(last[axis], own[2] + 1)
  }
  first <- pmax(first, 0)
  last <- pmin(last, rev(image$dim))
  if (any(last <= first)) stop_no_overlap(image, window, "covariate", "the window")
  list(shape = last - first, step = step, origin = start + first * step)
}

# An event keeps the value of its own pixel, even if that pixel's centre is outside the window.
with_own_pixels <- function(grid, xy) {
  own <- lapply(1:2, function(a) pixel_at((xy[[a]] - grid$origin[a]) / grid$step[a], a))
  on_grid <- own[[1]] >= 0 & own[[1]] < grid$shape[1] & own[[2]] >= 0 & own[[2]] < grid$shape[2]
  extra <- on_grid & is.na(site_of(grid, own[[1]], own[[2]]))
  if (!any(extra)) {
    return(grid$pixels)
  }
  sort(c(grid$pixels, unique(as.integer(own[[1]][extra] * grid$shape[2] + own[[2]][extra] + 1))))
}

# The pixel, counted from zero, that holds a position in pixel units. A position on an edge goes
# to the right or down, as in terra, and stays there in other units.
pixel_at <- function(position, axis) floor(position + c(1e-6, -1e-6)[axis])

# A `window` whose reference system is `crs`, carried into the grid's; and the `grids` that meet it.
# In degrees those may lie a turn of the globe away.
turned_grids <- function(grid, window, crs, arg) {
  window <- carried_window(window, crs %||% grid$source, grid$crs, arg)
  turns <- if (is_geographic(grid$crs)) c(-360, 0, 360) else 0
  ends <- grid$origin[1] + c(0, grid$shape[1] * grid$step[1])
  turns <- turns[window$xrange[1] + turns < ends[2] & window$xrange[2] + turns > ends[1]]
  turned <- function(turn) replace(grid, "origin", list(grid$origin - c(turn, 0)))
  list(window = window, grids = lapply(turns, turned))
}

# The sites whose pixels' centres lie in such a window.
sites_in <- function(grid, window, crs, arg) {
  turned <- turned_grids(grid, window, crs, arg)
  if (has_lines(grid)) {
    return(which(spatstat.geom::inside.owin(grid$lines$x, grid$lines$y, turned$window)))
  }
  pixels <- unlist(lapply(turned$grids, pixels_in, turned$window))
  if (is_cut(grid)) {
    return(which(grid$pixels %in% pixels))
  }
  sites <- site_of(grid, (pixels - 1) %/% grid$shape[2], (pixels - 1) %% grid$shape[2])
  sites[!is.na(sites)]
}

# The site of each of the user's `locations`, or NA.
sites_at <- function(locations, grid, window) {
  points <- read_points(locations, "locations")
  sites <- rep(NA_integer_, nrow(points$xy))
  known <- which(stats::complete.cases(points$xy))
  from <- points_crs(points, grid$source %||% grid$crs)
  xy <- project(points$xy[known, , drop = FALSE], from, grid$crs, "locations")
  if (is_geographic(grid$crs)) xy[, 1] <- wrapped_into(xy[, 1], window$xrange)
  inside <- which(is.finite(rowSums(xy)))
  inside <- inside[spatstat.geom::inside.owin(xy[inside, 1], xy[inside, 2], window)]
  sites[known[inside]] <- locate(grid, xy[inside, 1], xy[inside, 2])$sites
  sites
}

# The side of a square with the area of a typical pattern's sites.
window_side <- function(grid) sqrt(grid_size(grid) * pixel_area(grid) / length(grid_blocks(grid)))

check_window_size <- function(corner, size) {
  if (any(size < 1e-30 | size > 1e30 | size < 1e-11 * abs(corner))) {
    stop_input("X", "has a window too small or too large to compute with.", "Rescale or shift it.")
  }
}

# Points in pixel units, in the data's.
on_ground <- function(grid, points) {
  list(x = grid$origin[1] + grid$step[1] * points$x, y = grid$origin[2] + grid$step[2] * points$y)
}
