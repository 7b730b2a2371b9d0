#' Events on roads and rivers
#'
#' Crashes, street crime and fish lie on a network. Taken as a pattern in the plane, they make any
#' map that follows the lines significant. So give an `lpp`, or give the lines as `window`, and the
#' functions of ppgof set the events against the *length* of line.
#'
#' @details
#' **The lines** may be a `linnet`, a `psp`, lines from sf or terra, or a file. Lines given as
#' `baseline` count by their length in the same way, and a polygon as `window` then cuts them.
#' Segments that repeat another, or have no length, are left out. The lines need not connect. Those
#' in degrees are projected.
#'
#' **Events** are moved onto the nearest line, and the result's `data` says how far. Those over 2 %
#' of the network's extent, or over 200 m, from any line are dropped, with a count; [as_pattern()]
#' takes another `tolerance`.
#'
#' **Covariates** may be all that they are in the plane, and also *attributes* of the lines: a
#' `linim`, a `linfun`, or `as_covariate(roads, field = "class")`. Two roads in one pixel keep their
#' own attributes. An attribute such as traffic may be the `baseline`.
#'
#' With `clusters = "any"`, a raster is tested by shifting it. An attribute cannot be shifted, so
#' its score is set against how much that varies between squares of the window, and the result says
#' so. That allows for clusters up to about a tenth of the window's width, but not for whole roads
#' that differ for other reasons.
#'
#' **Smoothing is in the plane**, and is divided by the smoothed length (Rakshit et al., 2019). So
#' two roads that pass close by without meeting share their evidence. The default spatial bandwidth
#' is Scott's rule, since a plug-in rule would shrink to show the streets themselves.
#'
#' **Results** are rates per unit of length. `predict()` and `fitted()` return a `linim` or, if the
#' lines came from sf, terra or a file, those lines with each one's mean as a column. `simulate()`
#' returns patterns of class `lpp`. [check_poisson()], `envelope()`, `dclf.test()` and `mad.test()`
#' use spatstat's `linearKinhom()`. A `linim`, an `lpp` and those checks need the package
#' spatstat.linnet.
#'
#' The second-order tests, named families of `clusters` and [range_change()] rest on areas, and
#' refuse a network.
#'
#' @references Rakshit, S., Davies, T., Moradi, M. M., McSwiggan, G., Nair, G., Mateu, J. and
#'   Baddeley, A. (2019) Fast kernel smoothing of point patterns on a large network using
#'   two-dimensional convolution. *International Statistical Review* 87, 531–556.
#' @examplesIf requireNamespace("spatstat.linnet", quietly = TRUE)
#' library(spatstat)
#' set.seed(1)
#' # Does the distance north explain where in a part of Chicago the crimes were?
#' result <- gof_covariate(chicago, "y", clusters = "any")
#' result
#' plot(result)
#'
#' # Do streets that run east and west have more crime to the foot?
#' streets <- as.psp(domain(chicago))
#' marks(streets) <- factor(ifelse(abs(cos(angles.psp(streets))) > 0.7, "east", "north"))
#' direction <- as_covariate(streets, field = "direction")
#' compare_covariates(chicago, NULL, direction, clusters = "any")
#' @name networks
NULL
