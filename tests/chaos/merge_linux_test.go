package chaos

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/testcluster"
)

// gossipMemory is how long memberlist keeps trying a node that it has found dead.
const gossipMemory = 30 * time.Second

func TestGossipMergesAfterALongPartition(t *testing.T) {
	if outside(t) {
		return
	}
	net, host := newNetwork(t), byte(9)
	f := testcluster.Start(t, testcluster.Options{CNs: 3, Processes: true, Prepare: func(n *testcluster.Node) {
		host++
		net.place(n, host)
	}})
	sees := func(cn *testcluster.Node, alive int) {
		testcluster.Eventually(t, cn.Name+"'s gossip", func() error {
			response, err := f.Client("", cn).Do(t.Context(), client.Request{Method: http.MethodGet, Path: "/metrics"})
			if err != nil {
				return err
			}
			defer func() { _ = response.Body.Close() }()
			text, err := io.ReadAll(response.Body)
			seen := 0
			for _, member := range f.CNs {
				seen += strings.Count(string(text), `cairn_gossip_member_alive{member="`+member.ID+`"} 1`)
			}
			if seen != alive {
				err = fmt.Errorf("it finds %d alive", seen)
			}
			return err
		})
	}
	net.set(0, [2]byte{10, 12}, [2]byte{12, 10}, [2]byte{11, 12}, [2]byte{12, 11})
	sees(f.CNs[0], 2)
	sees(f.CNs[2], 1)
	time.Sleep(gossipMemory + 2*time.Second)
	net.set(0)
	for _, cn := range f.CNs {
		sees(cn, 3)
	}
	f.SameState()
}
