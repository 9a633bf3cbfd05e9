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

func TestMetadataThatIsTooLargeToKeepIsListedByItsName(t *testing.T) {
	h := &harvester{Fed: Start(t, Options{CNs: 1, MNs: 1})}
	h.Cairn(0, "cluster", "settings", "preserve-up-to=10")
	h.Store(h.MNs[0], "large", []byte(SmallEML), Science, Public)
	Has(t, "the record", h.ask("verb=ListRecords&metadataPrefix=oai_dc").body, "oai:cairn:large")
	h.User(h.Alice).Prints("share", "large", "--private")
	Has(t, "the record once it is closed", h.ask("verb=ListRecords&metadataPrefix=oai_dc").body, `status="deleted"`)
}
