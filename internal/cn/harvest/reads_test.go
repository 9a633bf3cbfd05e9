package harvest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
)

func TestALongLogIsReadInStretchesAndNotSettledPastTheLastPass(t *testing.T) {
	now := dataone.TimeOf(time.Now())
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		from, _ := dataone.ParseTime(r.FormValue("fromDate"))
		to, unbounded := dataone.ParseTime(r.FormValue("toDate"))
		if unbounded != nil {
			to = now
		}
		_, _ = fmt.Fprintf(w, `<log total="%d"/>`, (to-from)/10_000) // a read every ten seconds
	}))
	defer server.Close()
	source, lastPass := client.New(client.Config{URLs: []string{server.URL}}), now.Add(-24*time.Hour)
	for from, stretches := now.Add(-30*24*time.Hour), 1; ; stretches++ {
		to, settled, err := nextStretch(t.Context(), source, from, now, lastPass)
		if err != nil || to > settled || settled > lastPass.Add(-lookBack) || (to-from)/10_000 > maxStretch || stretches > 100 {
			t.Fatalf("stretch %d is from %s to %s, settled at %s: %v", stretches, from, to, settled, err)
		}
		if to == 0 {
			if (now-from)/10_000 > maxStretch {
				t.Error("the last stretch begins at", from)
			}
			return
		}
		from = to
	}
}
