import pytest
import torch

from spectroedit.processors.dpai.harmonic import HarmonicConv


def by_definition(features, weight, bias, height, anchor, stride):
    _, channels, rows, columns = features.shape
    length = weight.shape[3]

    def at(row, column):
        inside = row < rows and 0 <= column < columns
        return features[0, :, row, column] if inside else features.new_zeros(channels)

    def cell(row, column):
        total = bias
        for k in range(1, height + 1):
            below, share = divmod(k * row / anchor, 1)
            for tap in range(length):
                time = column + tap - length // 2
                read = (1 - share) * at(int(below), time) + share * at(int(below) + 1, time)
                total = total + weight[:, (k - 1) * channels : k * channels, 0, tap] @ read
        return total

    lines = [[cell(row, column) for column in range(0, columns, stride)] for row in range(0, rows, stride)]
    return torch.stack([torch.stack(line, dim=1) for line in lines], dim=1)[None]


@pytest.mark.parametrize("rows", [7, 8])
@pytest.mark.parametrize(("anchor", "stride"), [(1, 1), (2, 1), (3, 1), (1, 2), (3, 2)])
def test_harmonic_convolution_matches_its_definition_in_values_and_gradients(anchor, stride, rows):
    torch.manual_seed(0)
    layer = HarmonicConv(2, 3, (3, 3), anchor, stride).double()
    features = torch.randn(1, 2, rows, 4, dtype=torch.float64, requires_grad=True)
    leaves = (features, layer.along_time.weight, layer.along_time.bias)
    got, expected = layer(features), by_definition(*leaves, 3, anchor, stride)
    torch.testing.assert_close(got, expected)
    upstream = torch.randn_like(expected)
    torch.testing.assert_close(
        torch.autograd.grad(got, leaves, upstream), torch.autograd.grad(expected, leaves, upstream)
    )
