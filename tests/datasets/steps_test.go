package datasets

import (
	"fmt"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// Long policies make a few files weigh as much as very many. The states between the steps are
// checked in fsm/dataset_steps_test.go, which applies one step at a time.
func TestAChangeTooLargeForOneEntryReachesEveryObject(t *testing.T) {
	const files = 115
	f := Start(t, Options{CNs: 1, MNs: 1, Processes: true, Prepare: func(n *Node) {
		if n.Peer != "" {
			n.Flags = append(n.Flags, "--timing", "wan") // a busy machine takes many seconds to apply a step
		}
	}})
	owner, content := f.User(f.Alice), Folder{}
	for i := range files {
		content[fmt.Sprint(i)] = fmt.Sprint(i)
	}
	d := owner.Publish(content, "--replicas", "0", "--manage", Bob)
	var crowd access.Edit
	for i := range 600 {
		subject := fmt.Sprintf("no#=%01000d", i) // which is soon seen to be no distinguished name
		crowd.Grant = append(crowd.Grant, access.Right{Subject: subject, Permission: dataone.Read})
	}
	change := func(token string, edit access.Edit) {
		changed, err := dataset.Post[dataset.Changed](Ctx, f.Client(token), dataset.PathDataset+Esc(Owls), dataset.Change{Edit: edit})
		Must(t, err)
		Equal(t, "it took steps", changed.Steps > 1, true)
		Equal(t, "objects changed", changed.Objects, files+2)
	}
	crowd.Grant = append(crowd.Grant, access.Right{Subject: dataone.Public, Permission: dataone.Read})
	change(f.Alice, crowd)
	Equal(t, "public objects", Parse[dataone.ObjectList](t, f.Ok("", f.CNs[0], "GET object?count=0")).Total, files+2)
	change(f.Bob, access.Edit{Private: true}) // whose right ends with the first step
	Equal(t, "public objects", f.Readable("", ObjectsOf(d)), 0)
}
