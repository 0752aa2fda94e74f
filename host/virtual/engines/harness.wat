;; Clocks a design, and records each change of its pins. The contract is Engine.run's.
;; compiled.py fills in the braces. A change is two 64-bit words: its time, and the pins' levels.
(module
  (memory (export "memory") {pages})
  (func (export "run")
    (local $cycle i64) (local $until i64) (local $levels i64) (local $changed i64)
    (local $input i32) (local $change i32)
    {locals}
    (local.set $cycle (i64.load (i32.const {cycle})))
    (local.set $until (i64.load (i32.const {until})))
    (local.set $levels {second})
    {wake_all}
    (local.set $input (i32.const {inputs}))
    (local.set $change (i32.const {changes}))

    (loop $each_cycle
      ;; The last input is timed for never.
      (loop $each_input
        (if (i64.le_s (i64.load (local.get $input)) (local.get $cycle)) (then
          (local.set $flipped
            (i64.xor (i64.load (i32.const {outside})) (i64.load offset=8 (local.get $input))))
          (i64.store (i32.const {outside}) (i64.load offset=8 (local.get $input)))
          {wake_readers}
          (local.set $input (i32.add (local.get $input) (i32.const 16)))
          (br $each_input))))

      {clock_edge}

      {record_halves}
      (local.set $cycle (i64.add (local.get $cycle) (i64.const 1)))
      (br_if $each_cycle (i64.lt_s (local.get $cycle) (local.get $until))))

    (i64.store (i32.const {cycle}) (local.get $cycle))
    (i64.store (i32.const {until}) (local.get $until))
    (i64.store (i32.const {changes_end}) (i64.extend_i32_u (local.get $change)))))
