package datasets

import (
	"fmt"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/ore"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestTheCatalogueShowsTheLastPublicVersionThatIsOnlyAMap(t *testing.T) {
	h := &harvester{Fed: Start(t, Options{CNs: 1, MNs: 1})}
	u := h.User(h.Alice)
	first := u.Publish(Folder{"counts.csv": "3"}, "--public")
	last, files := first.Map.ID, []ore.Entry{{ID: PIDOf(first, "counts.csv"), Path: "counts.csv"}}
	for number := 2; number <= 4; number++ {
		next := ore.Package{ID: fmt.Sprint("map", number), CN: h.CNs[0].URL(), Metadata: ore.Entry{ID: first.Metadata.ID}, Files: files}
		h.UpdateMap(last, next.ID, next.XML())
		last = next.ID
	}
	u.Prints("dataset", "withdraw", Owls, "--version", "4", "--reason", "Wrong.")
	Has(t, "the record", h.ask("verb=ListRecords&metadataPrefix=datacite").body, "<version>3</version>")
}
