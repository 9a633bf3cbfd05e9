package dataset

import "testing"

func TestNamesSortAsPeopleWouldSortThem(t *testing.T) {
	inOrder := []string{"", "01", "1", "2", "10", "99999999999999999999999", "a", "B", "b", "b2.csv", "b02a.csv", "b10.csv", "ba"}
	for i, earlier := range inOrder {
		for _, later := range inOrder[i+1:] {
			if CompareNaturally(earlier, later) >= 0 || CompareNaturally(later, earlier) <= 0 {
				t.Errorf("%q does not come before %q", earlier, later)
			}
		}
	}
}
