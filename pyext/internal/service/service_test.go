package service

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"amplnl/gocore"
)

// square minimises x^2.
const square = "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0\n" +
	"O0 0\no5\nv0\nn2\nb\n3\nG0 1\n0 0\n"

func loadSquare(t *testing.T) *gocore.Problem {
	request := Request{Method: "load", Inputs: [][]byte{[]byte("square"), []byte(square), nil, nil, nil}}
	reply, err := request.Serve(t.Context())
	if err != nil || reply.JSON != nil {
		t.Errorf("load gave the error %v and the warnings %s", err, reply.JSON)
	}
	return reply.Made
}

func TestTableKeepsHandlesApartWhileItGrows(t *testing.T) {
	var table Table
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			for i := range 50 {
				p := loadSquare(t)
				handle := table.Add(p)
				if got, err := table.Get(handle); got != p {
					t.Errorf("Get(%d) = %p, %v, want %p", handle, got, err, p)
				}
				if i%2 == 0 {
					table.Release(handle)
				}
			}
		})
	}
	group.Wait()
}

func TestHandleIsReusedOnlyAfterRelease(t *testing.T) {
	var table Table
	first := table.Add(loadSquare(t))
	table.Close(first)
	if table.Add(loadSquare(t)) == first {
		t.Error("a closed handle was reused")
	}
	if _, err := table.Get(first); !errors.Is(err, gocore.ErrClosed) {
		t.Errorf("Get of a closed handle gave %v", err)
	}
	table.Release(first)
	if got := table.Add(loadSquare(t)); got != first {
		t.Errorf("got handle %d, want the released %d", got, first)
	}
}

func TestJobStopsWhenCancelled(t *testing.T) {
	job := Start(func(ctx context.Context) (Reply, error) {
		<-ctx.Done()
		return Reply{}, ctx.Err()
	})
	if job.Wait(time.Millisecond) {
		t.Fatal("the job ended by itself")
	}
	job.Cancel()
	<-job.done
	if _, err := job.Result(); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestPanicInJobBecomesError(t *testing.T) {
	job := Start(func(context.Context) (Reply, error) { panic("out of step") })
	<-job.done
	_, err := job.Result()
	if raised := describe(err); raised.Class != "Error" || !strings.Contains(raised.Message, "out of step") {
		t.Errorf("got %+v", raised)
	}
}

func TestWrappedErrorsKeepTheirClass(t *testing.T) {
	for class, err := range map[string]error{
		"ClosedError": gocore.ErrClosed,
		"FormatError": &gocore.FormatError{Line: 3},
		"LimitError":  &gocore.LimitError{},
		"Error":       gocore.ErrNoNative,
	} {
		if got := describe(fmt.Errorf("loading: %w", err)).Class; got != class {
			t.Errorf("%v is raised as %s, want %s", err, got, class)
		}
	}
}

func TestArraysAreAlignedInReply(t *testing.T) {
	var r Request
	references := []arrayReference{array(&r, []bool{true, false, true}), array(&r, []int32{7})}
	got, err := json.Marshal(references)
	want := `[{"$dtype":"bool","offset":0,"count":3},{"$dtype":"int32","offset":8,"count":1}]`
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v, want %s", got, err, want)
	}
	raw := make([]byte, r.reply.ArraysSize())
	r.reply.CopyArrays(raw)
	if !bytes.HasPrefix(raw, []byte{1, 0, 1}) || binary.NativeEndian.Uint32(raw[8:]) != 7 {
		t.Errorf("the raw arrays are %v", raw)
	}
}
