# Polygons too narrow for the pixels cut them into pieces, and each piece is a site. The grid then
# has `pieces`: the `shares` of their pixels that they take; their `kinds`, each a row of `classes`,
# which has the polygon of each layer; and the `outlines` that say in which piece a point lies.

# Whole pixels serve if they would misplace no more than this share of any polygon's area.
misplaced_share <- 0.01

is_cut <- function(grid) !is.null(grid$pieces)

site_shares <- function(grid) grid$pieces$shares %||% 1

# The sites' total area, in pixels.
grid_size <- function(grid) if (is_cut(grid)) sum(grid$pieces$shares) else length(grid$pixels)

# Is each pixel of the image one site?
fills_frame <- function(grid) !is_cut(grid) && length(grid$pixels) == prod(grid$shape)

has_outlines <- function(layer) !is.null(attr(layer, "outlines"))

# A window's rings in pixel units, each as the x and y of one vertex after another.
window_rings <- function(window, grid) {
  ring <- function(p) c((rbind(p$x, p$y) - grid$origin) / grid$step)
  lapply(spatstat.geom::as.polygonal(window)$bdry, ring)
}

# The grid in pieces; or as it is, if the `layers` have no need of that. `cut` may be TRUE or FALSE,
# to decide it.
cut_grid <- function(grid, window, layers, cut = NULL) {
  layers <- Filter(has_outlines, layers)
  if (length(layers) == 0 || isFALSE(cut)) {
    return(grid)
  }
  outlines <- unname(lapply(layers, function(layer) attr(layer, "outlines")(grid)))
  found <- pieces_in(grid, window, outlines)
  if (!isTRUE(cut) && !is_misplaced(found)) {
    return(grid)
  }
  used <- sort(unique(found$kinds))
  grid$pixels <- found$pixels
  grid$pieces <- list(
    shares = found$shares, kinds = match(found$kinds, used),
    classes = found$classes[used, , drop = FALSE], outlines = outlines
  )
  grid
}

# The `pixels`, `kinds` and `shares` of the pieces in the window, and the `classes` of each kind.
pieces_in <- function(grid, window, outlines) {
  masked <- window$type == "mask"
  border <- window_rings(if (masked) spatstat.geom::Frame(window) else window, grid)
  found <- rust(rs_pieces, list(shape = grid$shape, layers = c(list(list(border)), outlines)))
  classes <- matrix(found$classes, ncol = length(outlines) + 1, byrow = TRUE)
  inside <- classes[found$kinds, 1] == 1
  edge <- found$pixels %in% found$pixels[!inside]
  if (masked) inside <- inside & found$pixels %in% grid$pixels
  # Polygons that tile the window miss its boundary by rounding, which is no category.
  for (k in seq_along(outlines)) {
    bare <- inside & classes[found$kinds, k + 1] > length(outlines[[k]])
    slight <- sum(found$areas[bare]) < 1e-3 * sum(found$areas[inside])
    if (slight && all(edge[bare])) inside <- inside & !bare
  }
  pixels <- found$pixels[inside]
  list(
    pixels = pixels, kinds = found$kinds[inside], classes = classes[, -1, drop = FALSE],
    shares = pmin(found$areas[inside] / frame_coverage(grid, pixels), 1)
  )
}

# The part of each pixel that lies in the window's bounding box.
frame_coverage <- function(grid, pixels = grid$pixels) {
  overlap <- function(start, ends) pmax(pmin(start + 1, ends[2]) - pmax(start, ends[1]), 1e-6)
  overlap((pixels - 1) %/% grid$shape[2], grid$frame[1:2]) *
    overlap((pixels - 1) %% grid$shape[2], grid$frame[3:4])
}

# For each piece, the largest piece of its pixel.
largest_pieces <- function(pixels, shares) {
  order <- order(pixels, -shares)
  first <- !duplicated(pixels[order])
  order[first][cumsum(first)]
}

is_misplaced <- function(found) {
  largest <- largest_pieces(found$pixels, found$shares)
  any(apply(found$classes, 2, function(classes) {
    own <- classes[found$kinds]
    areas <- rowsum(found$shares * cbind(1, own != own[largest]), own)
    any(areas[, 2] > misplaced_share * areas[, 1])
  }))
}

# The grid with only the sites that are `kept`.
some_sites <- function(grid, kept) {
  grid$pixels <- grid$pixels[kept]
  if (is_cut(grid)) {
    parts <- intersect(c("shares", "kinds"), names(grid$pieces))
    grid$pieces[parts] <- lapply(grid$pieces[parts], `[`, kept)
  }
  if (has_lines(grid)) grid$lines <- some_lines(grid$lines, kept)
  grid
}

# The same ground, with a site for each pixel.
uncut <- function(grid) {
  if (is_cut(grid)) grid[c("pixels", "pieces")] <- list(unique(grid$pixels), NULL)
  if (has_lines(grid)) grid[c("lines", "cover")] <- NULL
  grid
}

# One value for each pixel: the mean over its pieces, or the category of the largest.
pixel_values <- function(grid, values) {
  shares <- site_shares(grid)
  if (!is.numeric(values)) {
    return(values[unique(largest_pieces(grid$pixels, shares))])
  }
  sums <- rowsum(cbind(shares, shares * values), grid$pixels, reorder = FALSE)
  unname(sums[, 2] / sums[, 1])
}

# Moves located events to the pieces that hold them. A sliver that was too small to keep is stood
# for by the nearest piece of its kind, or else by any piece of its pixel.
in_pieces <- function(events, grid, kinds = NULL) {
  if (!is_cut(grid)) {
    return(events)
  }
  left <- which(!is.na(events$sites))
  kinds <- kinds[left] %||% kinds_at(grid, events$x[left], events$y[left])
  count <- as.numeric(nrow(grid$pieces$classes))
  piece <- function(sites) {
    match(count * grid$pixels[sites] + kinds, count * grid$pixels + grid$pieces$kinds)
  }
  found <- piece(events$sites[left])
  if (anyNA(found[!is.na(kinds)])) {
    around <- nearest_sites(grid, events$x[left], events$y[left])
    for (k in 1:9) found <- ifelse(is.na(found), piece(around[, k]), found)
  }
  events$sites[left] <- ifelse(is.na(found), events$sites[left], found)
  events
}

# The kind of each position in pixel units; NA if no piece is of that kind.
kinds_at <- function(grid, x, y) {
  outlines <- list(shape = grid$shape, layers = grid$pieces$outlines)
  classes <- rust(rs_classes_at, list(outlines = outlines, x = x, y = y))
  kinds_of(grid, matrix(classes, ncol = length(outlines$layers), byrow = TRUE))
}

# The same for rows of polygons.
kinds_of <- function(grid, classes) {
  known <- grid$pieces$classes
  classes <- rbind(known, classes)
  kinds <- 0
  for (k in seq_len(ncol(known))) {
    joint <- kinds * max(classes[, k]) + classes[, k]
    kinds <- as.numeric(match(joint, unique(joint)))
  }
  replace(kinds, kinds > nrow(known), NA)[-seq_len(nrow(known))]
}
