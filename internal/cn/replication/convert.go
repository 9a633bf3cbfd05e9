package replication

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// convert makes the Dublin Core forms that member nodes have opted for.
func convert(ctx context.Context, cn *CN) {
	for cursor := ""; ctx.Err() == nil; {
		changed := cn.Changed()
		var batch []*fsm.Object
		cn.ReadLocal(func(v *fsm.View) { batch = v.ToConvert(cursor, 32) })
		for _, o := range batch {
			if err := convertOne(ctx, cn, o); err != nil {
				cn.Log.Debug("cannot convert an object yet", "identifier", o.Meta.Identifier, "error", err)
				notify.Sleep(ctx, time.Second)
			}
			cursor = o.Meta.Identifier
		}
		if len(batch) == 0 {
			if cursor == "" && notify.Sleep(ctx, 5*pause) {
				rest(ctx, changed, time.Minute)
			}
			cursor = ""
		}
	}
}

func convertOne(ctx context.Context, cn *CN, o *fsm.Object) error {
	dataset, err := cn.ReadDataset(ctx, o)
	op := &fsm.Derive{Original: o.Meta.Identifier}
	if errors.Is(err, dataone.InvalidRequest) {
		cn.Log.Warn("science metadata cannot be converted", "identifier", op.Original, "error", err)
		return cn.Do(ctx, op)
	}
	if err != nil {
		return err
	}
	data := dataset.DublinCore()
	op.PID, op.Size = "urn:uuid:"+uuid.NewString(), int64(len(data))
	if op.Checksum, err = dataone.ComputeChecksum("SHA-256", bytes.NewReader(data)); err != nil {
		return err
	}
	return cn.Derive(ctx, op, data)
}
