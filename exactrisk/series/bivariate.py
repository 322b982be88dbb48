"""Series in two variables, as grids of coefficients."""

from exactrisk.fields.base import Field, T, Vector


def grid_product(field: Field[T], left: Vector, right: Vector) -> Vector:
    """The product of two grids of one shape, truncated to that shape."""
    rows, columns = left.shape
    # Kronecker's substitution: rows laid end to end, with gaps so that their products do not meet.
    stride = 2 * columns - 1
    packed = field.zeros((2, rows, stride))
    packed[0, :, :columns], packed[1, :, :columns] = left, right
    product = field.convolve(packed[0].ravel(), packed[1].ravel(), rows * stride)
    return product.reshape(rows, stride)[:, :columns]
