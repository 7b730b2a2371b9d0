# The user's own grid, on which maps are handed back: the `dim`, `xrange`, `yrange` and `crs` of the
# finest raster.

own_frame <- function(layers) {
  rasters <- Filter(is_gridded, layers)
  if (length(rasters) == 0) {
    return(NULL)
  }
  # Cells in another system than the first raster's cannot be compared with its own.
  rasters <- Filter(function(z) identical(crs_of(z), crs_of(rasters[[1]])), rasters)
  areas <- vapply(rasters, function(z) z$xstep * z$ystep, 1)
  finest <- rasters[[which.min(round(areas / min(areas), 6))]]
  c(unclass(finest)[c("dim", "xrange", "yrange", "units")], list(crs = crs_of(finest)))
}

# The area of each raster's cells, in its own units.
cell_sizes <- function(layers) vapply(Filter(is_gridded, layers), function(z) z$xstep * z$ystep, 1)

image_frame <- function(grid) {
  ends <- grid$origin + grid$shape * grid$step
  list(
    dim = rev(grid$shape), xrange = c(grid$origin[1], ends[1]), yrange = c(grid$origin[2], ends[2]),
    units = grid$units, crs = grid$crs
  )
}

frame_source <- function(frame) {
  raster_source(frame$dim, c(frame$xrange, frame$yrange), frame$crs, NULL)
}

frame_step <- function(frame) c(diff(frame$xrange), diff(frame$yrange)) / rev(frame$dim)

# The cells of a frame that meet a `window` in its system.
cropped_frame <- function(frame, window) {
  step <- frame_step(frame)
  start <- c(frame$xrange[1], frame$yrange[1])
  first <- pmax(floor((c(window$xrange[1], window$yrange[1]) - start) / step + 1e-6), 0)
  last <- pmin(
    ceiling((c(window$xrange[2], window$yrange[2]) - start) / step - 1e-6), rev(frame$dim)
  )
  if (any(last <= first)) stop_no_overlap(window, frame, "window", "the rasters")
  ends <- rbind(start + first * step, start + last * step)
  replace(frame, c("dim", "xrange", "yrange"), list(rev(last - first), ends[, 1], ends[, 2]))
}

# Some `rows` of a frame, counted from the bottom, as a grid whose sites lie in any `window`.
frame_grid <- function(frame, rows, window = NULL, source = NULL) {
  step <- frame_step(frame)
  shape <- as.integer(c(frame$dim[2], length(rows)))
  grid <- list(
    shape = shape, step = step,
    origin = c(frame$xrange[1], frame$yrange[1] + (min(rows) - 1) * step[2]),
    frame = c(0, shape[1], 0, shape[2]), units = frame$units, crs = frame$crs, source = source
  )
  grid$pixels <- if (is.null(window)) seq_len(prod(shape)) else pixels_in(grid, window)
  grid
}

# A fit on a small part of a huge raster gets only that part of it.
largest_own_map <- 4e6

# The values at a domain's sites as an image on the user's grid; NULL if there is none. A cell takes
# the site that was read from it, or else the site that holds its centre.
own_image <- function(domain, values) {
  grid <- domain$grid
  frame <- grid[["own"]]
  if (is.null(frame)) {
    return(NULL)
  }
  if (is_cut(grid)) values <- pixel_values(grid, values)
  grid <- uncut(grid)
  frame$crs <- frame$crs %||% grid$source %||% grid$crs
  if (prod(frame$dim) > max(largest_own_map, 4 * prod(grid$shape))) {
    box <- spatstat.geom::Frame(grid_window(grid))
    frame <- cropped_frame(frame, carried_window(box, grid$crs, frame$crs, "object"))
  }
  cells <- frame_grid(frame, seq_len(frame$dim[1]))
  xy <- centres_in(cells, grid$crs, "object")
  if (is_geographic(grid$crs)) {
    xy[, 1] <- wrapped(xy[, 1], grid$origin[1] + grid$shape[1] * grid$step[1] / 2)
  }
  at <- lapply(1:2, function(k) pixel_at((xy[, k] - grid$origin[k]) / grid$step[k], k))
  sites <- site_of(grid, at[[1]], at[[2]])
  if (is_foreign(frame_source(frame), grid)) sites <- with_read_cells(sites, domain, grid, frame)
  grid_image(cells, values[sites])
}

# A site that holds an event was read from that event's cell, and any other from its centre's.
with_read_cells <- function(sites, domain, grid, frame) {
  cell_of <- function(points) cell_numbers(frame_source(frame), cbind(points$x, points$y), grid)
  held <- match(domain$grid$pixels[domain$events$sites], grid$pixels)
  free <- setdiff(seq_along(grid$pixels), held)
  cells <- c(cell_of(site_centres(grid, free)), cell_of(on_ground(grid, domain$events)))
  replace(sites, cells[!is.na(cells)], c(free, held)[!is.na(cells)])
}
