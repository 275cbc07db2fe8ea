with System;
package Records is
   type Color is (Red, Green, Blue);
   type Percent is range 1 .. 100;
   subtype Step is Integer range -3 .. 5;
   subtype Nibble is Integer range 0 .. 15;
   type Row is array (2 .. 5) of Integer;
   type Grid is array (1 .. 2, -1 .. 1) of Short_Integer;
   type Columns is array (1 .. 2, 1 .. 3) of Short_Integer;
   pragma Convention (Fortran, Columns);
   type By_Color is array (Color) of Short_Integer;
   type Spaced is array (-2 .. 1) of Step;
   for Spaced'Component_Size use 16;

   type Sample is record
      A : Row;
      P : Percent;
      S : Step;
      G : Grid;
      F : Columns;
      B : By_Color;
      W : Spaced;
      C : Color;
      N : String (1 .. 3);
      L : Long_Float;
   end record;

   type Tight is record
      S : Step;
      B : Boolean;
      N : Nibble;
      C : Color;
   end record;
   pragma Pack (Tight);

   type Choice (Is_Number : Boolean := False) is record
      case Is_Number is
         when True => Number : Integer;
         when False => Letter : Character;
      end case;
   end record;

   type Header is record
      Port : Short_Integer;
      Length : Integer;
   end record;
   for Header'Bit_Order use System.High_Order_First;
   for Header'Scalar_Storage_Order use System.High_Order_First;

   Plain : Sample :=
     ((1, 2, 3, 4), 99, -2, ((1, 2, 3), (4, 5, 6)), ((11, 12, 13), (21, 22, 23)), (7, 8, 9), (-3, 0, 1, 5), Blue,
      "abc", 0.5);
   Packed : Tight := (-2, True, 13, Blue);
   Varied : Choice := (True, -77);
   Network : Header := (80, 70000);
end Records;
