package sheet

import "testing"

func TestNoCellIsAFormula(t *testing.T) {
	for cell, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@SUM(A1)": "'@SUM(A1)", " \t=1": "' \t=1", "a;=1": "a;'=1", "a\n=1": "a\n'=1",
		"CN=alice,DC=org": "CN=alice,DC=org", "2030-01": "2030-01", "42": "42", "": "",
	} {
		if got := inert(cell); got != want {
			t.Errorf("%q becomes %q, want %q", cell, got, want)
		}
	}
}
