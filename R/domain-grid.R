# The pixel grid. `shape`, `step` and `origin` run x then y; `pixels` are the
# positions in the image of the pixels in the window, called sites; `frame` is
# the window's extent in pixel units.

pixel_grid <- function(window, images, dimyx) {
  corner <- c(window$xrange[1], window$yrange[1])
  size <- c(diff(window$xrange), diff(window$yrange))
  if (any(size < 1e-30 | size > 1e30) || any(size < 1e-11 * abs(corner))) {
    stop_input("X", "has a window too small or too large to compute with.", "Rescale or shift it.")
  }
  if (length(images) == 0 && window$type == "mask") images <- list(window)
  grid <- if (is.null(dimyx) && length(images) > 0) {
    # Rounding keeps the choice between equally fine rasters the same in any units.
    areas <- vapply(images, function(z) z$xstep * z$ystep, numeric(1))
    cropped_grid(images[[which.min(round(areas / min(areas), 6))]], corner, size, window)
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
  grid
}

# The pixels of an image whose centres lie in a rectangle.
cropped_grid <- function(image, corner, size, window) {
  step <- c(image$xstep, image$ystep)
  start <- c(image$xcol[1], image$yrow[1]) - step / 2
  first <- pmax(0, ceiling((corner - start) / step - 0.5 - 1e-6))
  last <- pmin(rev(image$dim), floor((corner + size - start) / step + 0.5 + 1e-6))
  if (any(last <= first)) stop_no_overlap(image, window, "covariate", "the window")
  list(shape = last - first, step = step, origin = start + first * step)
}

pixels_in <- function(grid, window) {
  if (window$type == "mask") {
    return(which(resample(window$m, window, grid)))
  }
  covers <- window$xrange[1] <= grid$origin[1] + 0.501 * grid$step[1] &&
    window$yrange[1] <= grid$origin[2] + 0.501 * grid$step[2] &&
    all(c(window$xrange[2], window$yrange[2]) >= grid$origin + (grid$shape - 0.501) * grid$step)
  if (window$type == "rectangle" && covers) {
    return(seq_len(prod(grid$shape)))
  }
  ring <- function(p) c((rbind(p$x, p$y) - grid$origin) / grid$step)
  rings <- lapply(spatstat.geom::as.polygonal(window)$bdry, ring)
  rust(rs_pixels_inside, list(shape = grid$shape, rings = rings))
}

axis_centres <- function(grid, axis) {
  grid$origin[axis] + (seq_len(grid$shape[axis]) - 0.5) * grid$step[axis]
}

site_centres <- function(grid, sites = TRUE) {
  before <- grid$pixels[sites] - 1L
  column <- as.integer(before / grid$shape[2])
  list(
    x = axis_centres(grid, 1)[column + 1L],
    y = axis_centres(grid, 2)[before - column * grid$shape[2] + 1L]
  )
}

pixel_area <- function(grid) prod(grid$step)

# The pixel, counted from zero, that holds a position in pixel units. A position
# on a boundary goes where spatstat puts it, and stays there in other units.
pixel_at <- function(position) round(round((position - 0.5) * 1e7) / 1e7)

# The matrix `v` of an image or mask, read at the grid's pixel centres.
resample <- function(v, image, grid) {
  index <- function(axis, first, step, count) {
    position <- (axis_centres(grid, axis) - first) / step + 0.5
    inside <- position > -1e-6 & position < count + 1e-6
    ifelse(inside, pmin(pmax(pixel_at(position), 0), count - 1) + 1, NA)
  }
  rows <- index(2, image$yrow[1], image$ystep, image$dim[1])
  columns <- index(1, image$xcol[1], image$xstep, image$dim[2])
  same <- identical(c(rows, columns), as.numeric(sequence(image$dim)))
  if (same && length(rows) == image$dim[1]) v else reshape_cells(v, function(v) v[rows, columns])
}

# An image with `values` at the sites.
grid_image <- function(grid, values) {
  if (length(values) < prod(grid$shape)) {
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

# Coordinates in pixel units, and each point's site: that of its own pixel, else
# the nearest of the eight around it, else NA.
locate <- function(grid, x, y) {
  x <- (x - grid$origin[1]) / grid$step[1]
  y <- (y - grid$origin[2]) / grid$step[2]
  column <- pixel_at(x)
  row <- pixel_at(y)
  sites <- site_of(grid, column, row)
  lost <- which(is.na(sites))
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
  inside <- column >= 0 & column < grid$shape[1] & row >= 0 & row < grid$shape[2]
  pixel <- as.integer(ifelse(inside, column * grid$shape[2] + row + 1, NA))
  if (length(grid$pixels) == prod(grid$shape)) {
    return(pixel)
  }
  site <- pmax(findInterval(pixel, grid$pixels), 1L)
  ifelse(grid$pixels[site] == pixel, site, NA_integer_)
}

sites_at <- function(locations, grid, window) {
  points <- read_points(locations, "locations")
  sites <- rep(NA_integer_, nrow(points$xy))
  known <- which(stats::complete.cases(points$xy))
  from <- points_crs(points, grid$crs)
  xy <- project(points$xy[known, , drop = FALSE], from, grid$crs, "locations")
  inside <- which(is.finite(rowSums(xy)))
  inside <- inside[spatstat.geom::inside.owin(xy[inside, 1], xy[inside, 2], window)]
  sites[known[inside]] <- locate(grid, xy[inside, 1], xy[inside, 2])$sites
  sites
}
